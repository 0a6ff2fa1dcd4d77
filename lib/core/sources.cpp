#include "core/sources.hpp"

#include <algorithm>
#include <map>

#include "support/files.hpp"

namespace turnstile {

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
    if (end == std::string_view::npos) return {};
    text.remove_prefix(end + 1);
  }
  return text.substr(0, text.find('\n'));
}

std::optional<CallText> find_call(const std::string& file, std::uint32_t line, std::uint32_t column,
                                  std::string_view operation) {
  const std::string_view text = source_text(file);
  const std::string_view row = source_line(file, line);
  if (row.empty()) return std::nullopt;
  const auto row_start = static_cast<std::size_t>(row.data() - text.data());
  const std::size_t point = row_start + std::max(column, 1U) - 1;
  std::optional<CallText> best;
  std::size_t best_distance = std::string_view::npos;
  for (const CallText& call : calls_in(text, row_start, row_start + row.size())) {
    // GCC points at the parenthesis, and Clang at the name or at the start of the whole expression.
    const bool is_exact = point == call.receiver || (point >= call.name && point <= call.open);
    const std::size_t distance = is_exact ? 0 : std::max(point, call.name) - std::min(point, call.name);
    if (operation_named(call.function) == operation && distance < best_distance) {
      best = call;
      best_distance = distance;
    }
  }
  return best;
}

}  // namespace turnstile
