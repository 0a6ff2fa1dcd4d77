#include "toolchain/preprocessed.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <vector>

#include "core/calls.hpp"
#include "support/error.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace turnstile::toolchain {
namespace {

std::string unescaped(std::string_view quoted) {
  std::string text;
  for (std::size_t i = 1; i + 1 < quoted.size(); ++i) {
    if (quoted[i] != '\\') {
      text += quoted[i];
    } else if (++i; quoted[i] >= '0' && quoted[i] <= '7') {
      text += static_cast<char>(std::stoi(std::string(quoted.substr(i, 3)), nullptr, 8));
      i += 2;
    } else {
      text += quoted[i] == 't' ? '\t' : quoted[i] == 'n' ? '\n' : quoted[i];
    }
  }
  return text;
}

class PreprocessedReader {
 public:
  explicit PreprocessedReader(std::string_view own_headers) : own_headers_(own_headers) {}

  Preprocessed run(std::string_view output) {
    result_.text.reserve(output.size());
    while (!output.empty()) {
      std::size_t end = std::min(output.find('\n'), output.size());
      // A raw string may hold line ends.
      if (output.substr(0, end).find("R\"") != std::string_view::npos) {
        for (end = 0; end < output.size() && output[end] != '\n';) end += token_length_at(output.substr(end));
      }
      const std::string_view line = output.substr(0, end);
      output.remove_prefix(std::min(end + 1, output.size()));
      if (line.starts_with("# ") && line.find('"') != std::string_view::npos) {
        take_marker(line);
        continue;
      }
      if (line.starts_with("#include") || line.starts_with("#import")) {
        take_include(line);
      } else if (trim(line).starts_with("#pragma")) {
        take_pragma(line);
      } else {
        take_code(line);
      }
      result_.text += '\n';
      number_ += 1 + static_cast<std::size_t>(std::ranges::count(line, '\n'));
    }
    return std::move(result_);
  }

 private:
  struct Source {
    std::string text;
    std::vector<std::size_t> line_starts;
  };

  void take_marker(std::string_view line) {
    const std::size_t open = line.find('"');
    const std::size_t close = line.rfind('"');
    number_ = static_cast<std::size_t>(to_integer(line.substr(1, open - 1)).value_or(0));
    file_ = unescaped(line.substr(open, close + 1 - open));
    if (!file_.starts_with('<') && !file_.ends_with("//")) result_.files.insert(file_);
    const bool is_own = file_.starts_with(own_headers_);
    quoted_file_ = is_own ? fmt::format("\"{}\"", file_.substr(own_headers_.size()))
                          : line.substr(open, close + 1 - open);
    is_realigned_ = !is_own && file_.find("/c++/") == std::string::npos;
    result_.text.append(line.substr(0, open))
        .append(quoted_file_)
        .append(line.substr(close + 1))
        .push_back('\n');
  }

  void take_include(std::string_view line) {
    const std::size_t open = line.find_first_of("<\"");
    if (open == std::string_view::npos) return;
    const std::string name(
        line.substr(open + 1, line.find(line[open] == '<' ? '>' : '"', open + 1) - open - 1));
    result_.names.insert(name);
    if (line[open] == '"') result_.neighbours.insert(std::filesystem::path(file_).parent_path() / name);
  }

  void take_pragma(std::string_view line) {
    std::vector<std::string_view> words;
    for (std::string_view rest = trim(line).substr(1); !rest.empty();
         rest = trim(rest.substr(words.back().size())))
      words.push_back(rest.substr(0, token_length_at(rest)));
    words.resize(std::max<std::size_t>(words.size(), 3));
    // Without its flag the directive does nothing, but a proof of that program would mislead.
    const bool is_parallel =
        words[1] == "acc" || (words[1] == "omp" && words[2] != "simd" && words[2] != "declare");
    if (is_parallel && !file_.starts_with("/usr/")) {
      reject(
          "{}:{}: the threads of OpenMP and OpenACC are not modelled; start threads with std::thread or "
          "pthreads, "
          "or put the directive under #ifdef _OPENMP to check the code without it",
          file_, number_);
    }
    if (words[2] != "optimize") result_.text.append(line);
  }

  const Source& source() {
    const auto [entry, is_new] = sources_.try_emplace(file_);
    Source& source = entry->second;
    if (is_new) {
      source.text = read_bytes(file_).value_or("");
      for (const std::string_view line : split(source.text, '\n'))
        source.line_starts.push_back(static_cast<std::size_t>(line.data() - source.text.data()));
      source.line_starts.push_back(source.text.size());
    }
    return source;
  }

  /// The calls in the source that `calls` came from; none if a macro has added or removed some.
  std::vector<CallText> originals_of(const std::vector<CallText>& calls) {
    constexpr std::size_t longest_macro_call = 20;
    const auto& [text, starts] = source();
    std::vector<CallText> originals;
    for (std::size_t last = number_;
         number_ > 0 && last < std::min(starts.size(), number_ + longest_macro_call) &&
         originals.size() < calls.size();
         ++last)
      originals = calls_in(text, starts[number_ - 1], starts[last]);
    const auto operation = [](const CallText& call) { return operation_named(call.function); };
    const bool starts_here =
        !originals.empty() && (originals[0].name < starts[number_] ||
                               text[text.find_last_not_of(" \r\n", starts[number_] - 1)] != ';');
    return starts_here && std::ranges::equal(calls, originals, {}, operation, operation)
               ? originals
               : std::vector<CallText>();
  }

  void take_code(std::string_view line) {
    const std::vector<CallText> calls =
        is_realigned_ && !line.starts_with('#') ? calls_in(line, 0, line.size()) : std::vector<CallText>();
    const std::vector<CallText> originals = calls.empty() ? calls : originals_of(calls);
    std::size_t copied = 0;
    for (std::size_t i = 0; i < originals.size(); ++i) {
      const auto& [text, starts] = source();
      const auto start = std::ranges::upper_bound(starts, originals[i].name) - 1;
      // Clang names a call after its receiver, so that moves too if it is as it was written.
      std::size_t lead = calls[i].name - calls[i].receiver;
      if (calls[i].receiver < copied || originals[i].name - *start < lead ||
          text.compare(originals[i].name - lead, lead, line, calls[i].receiver, lead) != 0)
        lead = 0;
      result_.text.append(line.substr(copied, calls[i].name - lead - copied));
      result_.text += fmt::format("\n# {} {}\n{:{}}", start - starts.begin() + 1, quoted_file_, "",
                                  originals[i].name - lead - *start);
      copied = calls[i].name - lead;
    }
    result_.text.append(line.substr(copied));
    if (!originals.empty()) result_.text += fmt::format("\n# {} {}", number_ + 1, quoted_file_);
  }

  std::string_view own_headers_;
  Preprocessed result_;
  std::map<std::string, Source> sources_;
  std::string file_;
  std::string quoted_file_;
  std::size_t number_ = 1;
  bool is_realigned_ = false;
};

}  // namespace

Preprocessed read_preprocessed(std::string_view output, std::string_view own_headers) {
  return PreprocessedReader(own_headers).run(output);
}

}  // namespace turnstile::toolchain
