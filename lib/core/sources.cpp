#include "core/sources.hpp"

#include <algorithm>
#include <cctype>
#include <map>

#include "support/files.hpp"

namespace turnstile {
namespace {

constexpr std::size_t not_found = std::string_view::npos;

bool is_word_character(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; }

std::size_t closing_parenthesis(std::string_view text, std::size_t open) {
  int depth = 0;
  for (std::size_t i = open; i < text.size(); ++i) {
    if (text[i] == '(') ++depth;
    if (text[i] == ')' && --depth == 0) return i;
  }
  return not_found;
}

std::size_t start_of_receiver(std::string_view text, std::size_t at) {
  for (int depth = 0; at > 0; --at) {
    const char c = text[at - 1];
    const bool arrow = (c == '>' && at > 1 && text[at - 2] == '-') || (c == '-' && text[at] == '>');
    if (c == ']' || (c == ')' && (depth > 0 || !is_word_character(text[at])))) {
      ++depth;
    } else if (depth > 0) {
      if (c == '[' || c == '(') --depth;
    } else if (!is_word_character(c) && c != '.' && !arrow) {
      break;
    }
  }
  return at;
}

}  // namespace

std::optional<std::string_view> embedded_text(std::string_view path) {
  for (const EmbeddedFile& file : embedded_files()) {
    if (file.path == path) return file.text;
  }
  return std::nullopt;
}

std::string_view source_text(const std::string& file) {
  if (const auto text = embedded_text(file)) return *text;
  static std::map<std::string, std::string> cache;
  const auto [entry, is_new] = cache.try_emplace(file);
  if (is_new) entry->second = read_bytes(file).value_or("");
  return entry->second;
}

std::string_view source_line(const std::string& file, std::uint32_t line) {
  std::string_view text = source_text(file);
  if (line == 0) return {};
  for (; line > 1; --line) {
    const std::size_t end = text.find('\n');
    if (end == not_found) return {};
    text.remove_prefix(end + 1);
  }
  return text.substr(0, text.find('\n'));
}

std::optional<CallText> find_call(const std::string& file, std::uint32_t line, std::uint32_t column,
                                  std::span<const std::string_view> functions) {
  const std::string_view text = source_text(file);
  const std::string_view row = source_line(file, line);
  if (row.empty()) return std::nullopt;
  const auto row_start = static_cast<std::size_t>(row.data() - text.data());
  const std::size_t point = row_start + std::max(column, 1U) - 1;
  std::optional<CallText> best;
  std::size_t best_distance = not_found;
  for (const std::string_view function : functions) {
    for (std::size_t at = row.find(function); at != not_found; at = row.find(function, at + 1)) {
      const std::size_t name = row_start + at;
      const std::size_t open = text.find_first_not_of(' ', name + function.size());
      if (open == not_found || text[open] != '(' || (name > 0 && is_word_character(text[name - 1]))) continue;
      const CallText call{start_of_receiver(text, name), name, open, closing_parenthesis(text, open)};
      // GCC points at the parenthesis, and Clang at the name or at the start of the whole expression.
      const bool is_exact = point == call.receiver || (point >= name && point <= open);
      const std::size_t distance = is_exact ? 0 : std::max(point, name) - std::min(point, name);
      if (call.close != not_found && distance < best_distance) {
        best = call;
        best_distance = distance;
      }
    }
  }
  return best;
}

}  // namespace turnstile
