#include "toolchain/assembly.hpp"

#include <algorithm>
#include <cctype>

#include "toolchain/instructions.hpp"

namespace turnstile::toolchain {
namespace {

std::string_view without_spaces(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t\r") + 1);
}

/// Removes and returns what comes before the first of `separators`.
std::string_view take_until(std::string_view& text, std::string_view separators) {
  const std::string_view part = text.substr(0, text.find_first_of(separators));
  text.remove_prefix(std::min(part.size() + 1, text.size()));
  return part;
}

std::vector<std::string_view> operands_in(std::string_view text) {
  std::vector<std::string_view> operands;
  int depth = 0;
  for (std::size_t start = 0, at = 0; at <= text.size() && !text.empty(); ++at) {
    if (at == text.size() || (depth == 0 && text[at] == ',')) {
      operands.push_back(without_spaces(text.substr(start, at - start)));
      start = at + 1;
    } else {
      depth += text[at] == '(' || text[at] == '[' ? 1 : text[at] == ')' || text[at] == ']' ? -1 : 0;
    }
  }
  return operands;
}

class ProbePass {
 public:
  std::string run(std::string_view assembly) {
    out_.reserve(2 * assembly.size());
    while (!assembly.empty()) pass_line(take_until(assembly, "\n"));
    return std::move(out_);
  }

 private:
  void pass_line(std::string_view line) {
    const std::string_view text = without_spaces(line);
    // The loader looks a program up by this name.
    if (text.starts_with(".hidden") &&
        without_spaces(text.substr(7, text.find(comment_sign()) - 7)) == "main")
      return;
    if (text.starts_with(comment_sign()) || text.starts_with('#')) {
      if (text.ends_with("APP")) is_inline_ = !text.ends_with("NO_APP");
      if (text.ends_with("of file scope inline assembly"))
        is_inline_ = text.find("Start") != std::string_view::npos;
      if (text.ends_with("\" 1") || text.ends_with("\"\" 2")) is_inline_ = text.ends_with('1');
    } else if (is_inline_) {
      pass_inline(text);
    } else if (!text.starts_with('.')) {
      pass_statements(text.substr(0, text.find(comment_sign())));
    } else if (text.starts_with(".cfi_startproc")) {
      out_.append(line).append("\n\t.byte ");
      for (const std::uint8_t byte : function_mark) out_ += std::to_string(byte) + ",";
      out_.back() = '\n';
      return;
    } else {
      out_.append(line).push_back('\n');
    }
  }

  /// People write in any letter case, put several statements on a line, and spell instructions as bytes.
  void pass_inline(std::string_view text) {
    if (text.find('"') != std::string_view::npos && text.starts_with('.') &&
        text.find(';') == std::string_view::npos) {
      section_directive(text);
      out_.append(text).push_back('\n');
    } else {
      pass_statements(text.substr(0, text.find(comment_sign())));
    }
  }

  void section_directive(std::string_view text) {
    if (text.starts_with(".pushsection") || text.starts_with(".section"))
      is_data_ = text.find(".text") == std::string_view::npos;
    if (text.starts_with(".popsection") || text.starts_with(".previous") || text.starts_with(".text"))
      is_data_ = false;
    if (text.starts_with(".data")) is_data_ = true;
  }

  void pass_statements(std::string_view text) {
    while (!text.empty()) {
      std::string_view rest = without_spaces(take_until(text, ";"));
      for (std::size_t colon = 0; (colon = rest.find(':')) < rest.find_first_of(" \t%[");) {
        out_.append(rest.substr(0, colon + 1)).push_back('\n');
        rest = without_spaces(rest.substr(colon + 1));
      }
      if (!rest.empty()) pass_statement(rest);
    }
  }

  void pass_statement(std::string_view text) {
    std::string lower(text);
    if (is_inline_)
      std::ranges::transform(lower, lower.begin(),
                             [](unsigned char c) { return static_cast<char>(std::tolower(c)); });
    std::string_view rest = lower;
    Statement statement{take_until(rest, " \t"), {}, !prefix_.empty()};
    for (; is_prefix(statement.mnemonic); statement.mnemonic = take_until(rest, " \t")) {
      statement.has_prefix = true;
      rest = without_spaces(rest);
    }
    if (statement.mnemonic.empty()) {
      prefix_.append(text).push_back(' ');
      return;
    }
    statement.operands = operands_in(without_spaces(text.substr(text.size() - rest.size())));
    if (statement.mnemonic.starts_with('.')) {
      section_directive(lower);
      const auto is_data = [&](const char* directive) { return statement.mnemonic == directive; };
      if (!is_data_ &&
          std::ranges::any_of(std::array{".byte", ".word", ".short", ".long", ".inst", ".quad"}, is_data))
        out_ += refusal_probe(Probe::assembly);
    } else if (is_unknowable(statement) || (is_inline_ && reaches_out(statement))) {
      out_ += refusal_probe(is_inline_ ? Probe::assembly : Probe::instruction);
    } else if (!is_inline_) {
      out_ += access_probe(statement);
    }
    out_.append("\t").append(prefix_).append(text).push_back('\n');
    prefix_.clear();
  }

  std::string out_;
  std::string prefix_;  // Waits for its instruction.
  bool is_inline_ = false;
  bool is_data_ = false;
};

}  // namespace

std::string add_probes(std::string_view assembly) { return ProbePass().run(assembly); }

}  // namespace turnstile::toolchain
