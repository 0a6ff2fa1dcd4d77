#include "toolchain/statements.hpp"

#include <algorithm>
#include <cctype>

#include "core/calls.hpp"
#include "core/sources.hpp"

namespace turnstile::toolchain {
namespace {

/// The offsets that a position may stand for.
struct Span {
  std::size_t first = 0;
  std::size_t last = 0;
};

/// Columns count in the preprocessed line, which is the source's only up to a macro, a comment or a gap.
bool survives_preprocessing(std::string_view start) {
  start.remove_prefix(std::min(start.find_first_not_of(' '), start.size()));
  for (std::size_t at = 0, length = 0; at < start.size(); at += length) {
    length = token_length_at(start.substr(at));
    const std::string_view token = start.substr(at, length);
    const bool is_shouted = length > 1 && std::isupper(static_cast<unsigned char>(token[0])) != 0 &&
                            std::ranges::none_of(token, [](unsigned char c) { return std::islower(c) != 0; });
    if (is_shouted || token == "assert" || token == "errno" || token.starts_with("atomic_") ||
        token == "\t" || token.starts_with("__") || token.starts_with("/*") ||
        start.substr(at).starts_with("  "))
      return false;
  }
  return true;
}

std::optional<Span> span_of(const Position& position) {
  const std::string_view line = source_line(position.file, position.line);
  if (position.line == 0 || line.empty()) return std::nullopt;
  const auto start = static_cast<std::size_t>(line.data() - source_text(position.file).data());
  if (position.column > 0 && position.column <= line.size() &&
      survives_preprocessing(line.substr(0, position.column)))
    return Span{start + position.column - 1, start + position.column - 1};
  const std::size_t last = line.substr(0, line.find("//")).find_last_not_of(" \t\r");
  return Span{start, start + std::min(last, line.size())};
}

struct Endings {
  bool statement = false;
  bool block = false;
};

Endings endings_between(std::string_view text, Span from, std::size_t to) {
  const auto next_word = [&](std::size_t at) {
    const std::string_view rest =
        text.substr(std::min(text.find_first_not_of(" \t\r\n", at + 1), text.size()));
    return rest.empty() ? rest : rest.substr(0, token_length_at(rest));
  };
  Endings found;
  // Tokens are read from the start of the line, since a position may lie inside a literal.
  std::size_t at = text.rfind('\n', from.first) + 1;
  while (at < from.first) at += token_length_at(text.substr(at));
  for (int depth = 0; at < to; at += token_length_at(text.substr(at))) {
    const char sign = text[at];
    if (sign == '(' || sign == '[' || sign == '{') ++depth;
    if (sign == ';' && depth == 0 && at >= from.last && next_word(at) != "else") found.statement = true;
    if (sign != ')' && sign != ']' && sign != '}') continue;
    if (depth == 0 && sign == '}') {
      // The body of a lambda is part of a statement that goes on.
      const bool goes_on = next_word(at).find_first_of("),;(.") == 0;
      found = goes_on ? Endings() : Endings{found.statement, found.statement};
    }
    depth = std::max(depth - 1, 0);
  }
  return found;
}

Endings endings_between(const Position& earlier, const Position& later) {
  const std::optional<Span> from = earlier.file == later.file ? span_of(earlier) : std::nullopt;
  const std::optional<Span> to = from ? span_of(later) : std::nullopt;
  return to ? endings_between(source_text(earlier.file), *from, to->first) : Endings();
}

}  // namespace

bool are_in_different_statements(const Position& a, const Position& b) {
  return endings_between(a, b).statement || endings_between(b, a).statement;
}

bool is_after_block(const Position& earlier, const Position& later) {
  return endings_between(earlier, later).block;
}

}  // namespace turnstile::toolchain
