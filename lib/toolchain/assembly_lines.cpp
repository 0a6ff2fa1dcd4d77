#include "toolchain/assembly_lines.hpp"

#include <algorithm>
#include <cctype>
#include <utility>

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

/// Removes and returns the first statement of a line. A comment takes the rest of the line with it.
std::string_view take_statement(std::string_view& line) {
  const std::string_view comment = comment_sign();
  bool is_quoted = false;
  std::size_t end = 0;
  for (; end < line.size() && (is_quoted || (line[end] != ';' && !line.substr(end).starts_with(comment)));
       ++end) {
    if (line[end] == '"') is_quoted = !is_quoted;
    if (line[end] == '\\' && is_quoted) ++end;
  }
  const std::string_view statement = line.substr(0, end);
  line = end < line.size() && line[end] == ';' ? line.substr(end + 1) : std::string_view();
  return without_spaces(statement);
}

std::vector<std::string> operands_in(std::string_view text) {
  std::vector<std::string> operands;
  int depth = 0;
  for (std::size_t start = 0, at = 0; at <= text.size() && !text.empty(); ++at) {
    if (at == text.size() || (depth == 0 && text[at] == ',')) {
      operands.emplace_back(without_spaces(text.substr(start, at - start)));
      start = at + 1;
    } else {
      depth += has_part("([{", text.substr(at, 1)) ? 1 : has_part(")]}", text.substr(at, 1)) ? -1 : 0;
    }
  }
  return operands;
}

bool emits_no_code(std::string_view directive) {
  return starts_with_any(directive, {".cfi_", ".if", ".else", ".end", ".arch"}) ||
         is_one_of(directive,
                   {".align",   ".balign",      ".p2align",    ".loc",      ".file",   ".ident", ".globl",
                    ".global",  ".weak",        ".hidden",     ".local",    ".comm",   ".type",  ".size",
                    ".set",     ".equ",         ".symver",     ".rept",     ".irp",    ".macro", ".purgem",
                    ".section", ".pushsection", ".popsection", ".previous", ".text",   ".data",  ".bss",
                    ".weakref", ".protected",   ".att_syntax", ".error",    ".warning"});
}

class AssemblyReader {
 public:
  std::vector<AssemblyLine> run(std::string_view assembly) {
    lines_.reserve(static_cast<std::size_t>(std::ranges::count(assembly, '\n')));
    while (!assembly.empty()) read_line(without_spaces(take_until(assembly, "\n")));
    return std::move(lines_);
  }

 private:
  using Kind = AssemblyLine::Kind;

  void add(Kind kind, std::string_view text, Statement statement = {}) {
    lines_.push_back({kind, is_inline_, text, std::exchange(prefixes_, {}), std::move(statement)});
  }

  void read_line(std::string_view text) {
    if (text.starts_with(comment_sign()) || text.starts_with('#')) {
      read_comment(without_spaces(text.substr(text.starts_with('#') ? 1 : comment_sign().size())));
    } else if (!is_inline_ && text.starts_with('.')) {
      read_compilers_directive(text);
    } else {
      while (!text.empty()) read_labelled(take_statement(text));
    }
  }

  void read_comment(std::string_view text) {
    if (text == "APP" || text == "Start of file scope inline assembly" || text.ends_with("\" 1")) {
      is_inline_ = true;
      add(Kind::other, {});
    } else if (text == "NO_APP" || text == "End of file scope inline assembly" || text == "0 \"\" 2") {
      is_inline_ = false;
    }
  }

  void read_compilers_directive(std::string_view text) {
    // The loader looks a program up by this name.
    if (std::string_view rest = text;
        text.starts_with(".hidden") && without_spaces(take_statement(rest).substr(7)) == "main")
      return;
    const Kind kind = text.starts_with(".cfi_startproc") ? Kind::starts_part
                      : text.starts_with(".cfi_endproc") ? Kind::ends_part
                      : text.starts_with(".size")        ? Kind::gives_size
                                                         : Kind::other;
    if (kind == Kind::starts_part) is_data_ = false;
    add(kind, text);
  }

  void read_labelled(std::string_view text) {
    for (std::size_t colon = 0; (colon = text.find(':')) < text.find_first_of(" \t%[");) {
      const std::string_view label = text.substr(0, colon + 1);
      add(is_inline_ ? Kind::other : label.ends_with(".cold:") ? Kind::starts_cold_part : Kind::label, label);
      text = without_spaces(text.substr(colon + 1));
    }
    if (!text.empty()) read_statement(text);
  }

  /// People write in any letter case, and spell instructions as bytes.
  void read_statement(std::string_view text) {
    std::string lower(text);
    if (is_inline_)
      std::ranges::transform(lower, lower.begin(),
                             [](unsigned char c) { return static_cast<char>(std::tolower(c)); });
    std::string_view rest = lower;
    Statement statement{.has_prefix = !prefixes_.empty()};
    // A word in braces only chooses an encoding.
    while (is_prefix(statement.mnemonic = take_until(rest, " \t")) || statement.mnemonic.starts_with('{')) {
      statement.has_prefix |= is_prefix(statement.mnemonic);
      rest = without_spaces(rest);
    }
    rest = without_spaces(rest);
    if (statement.mnemonic.empty()) {
      prefixes_.append(text).push_back('\n');
    } else if (rest.starts_with('=')) {
      add(Kind::other, text);
    } else if (statement.mnemonic.starts_with('.')) {
      follow_section(statement.mnemonic, rest);
      const Kind kind = is_data_ || emits_no_code(statement.mnemonic) ? Kind::other : Kind::unreadable;
      add(kind, text, std::move(statement));
    } else {
      statement.operands = operands_in(rest);
      add(Kind::instruction, text, std::move(statement));
    }
  }

  void follow_section(std::string_view directive, std::string_view rest) {
    if (is_one_of(directive, {".pushsection", ".section"})) {
      const bool is_text = has_part(take_until(rest, ","), ".text");
      is_data_ = !is_text && !has_part(take_until(rest, ","), "x");
    }
    if (is_one_of(directive, {".popsection", ".previous", ".text"})) is_data_ = false;
    if (is_one_of(directive, {".data", ".bss"})) is_data_ = true;
  }

  std::vector<AssemblyLine> lines_;
  std::string prefixes_;  // They wait for their instruction.
  bool is_inline_ = false;
  bool is_data_ = false;
};

}  // namespace

std::vector<AssemblyLine> read_assembly(std::string_view assembly) { return AssemblyReader().run(assembly); }

}  // namespace turnstile::toolchain
