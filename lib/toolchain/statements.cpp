#include "toolchain/statements.hpp"

#include <algorithm>
#include <cctype>
#include <map>

#include "core/calls.hpp"
#include "core/sources.hpp"
#include "support/names.hpp"

namespace turnstile::toolchain {
namespace {

/// Tokens, from the first to the last.
struct Reach {
  std::size_t first = 0;
  std::size_t last = 0;

  [[nodiscard]] bool overlaps(Reach other) const { return first <= other.last && other.first <= last; }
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
        token == "\t" || token.starts_with("__") || token.starts_with("/") ||
        start.substr(at).starts_with("  "))
      return false;
  }
  return true;
}

/// A file's tokens, with its brackets paired. The first and the last stand for the file's own braces.
class Outline {
 public:
  explicit Outline(std::string_view text) : text_(text), tokens_{{text.substr(0, 0)}} {
    std::size_t open = 0;
    for (std::size_t at = 0; at < text.size();) {
      const std::string_view word = text.substr(at, length_at(at));
      at += word.size();
      if (std::isspace(static_cast<unsigned char>(word[0])) != 0 || word.starts_with("//") ||
          word.starts_with("/*"))
        continue;
      tokens_.push_back({word, open, tokens_.size()});
      if (word == "(" || word == "[" || word == "{") open = tokens_.size() - 1;
      if (word != ")" && word != "]" && word != "}") continue;
      is_balanced_ &= open != 0;
      tokens_[open].partner = tokens_.size() - 1;
      tokens_.back().partner = open;
      open = tokens_.back().parent = tokens_[open].parent;
    }
    is_balanced_ &= open == 0;
    tokens_[0].partner = tokens_.size();
    tokens_.push_back({text.substr(text.size())});
  }

  [[nodiscard]] bool is_outside(Extent extent, const Position& made, const Position& now) const {
    const std::optional<Reach> from = tokens_of(made);
    const std::optional<Reach> at = tokens_of(now);
    if (!is_balanced_ || !from || !at) return false;
    // A directive may hide some of what lies between.
    for (std::size_t i = std::min(from->first, at->first); i <= std::max(from->last, at->last); ++i) {
      if (word(i).starts_with('#')) return false;
    }
    for (std::size_t i = from->first; i <= from->last; ++i) {
      // A line's last tokens may only end what is under way.
      const bool is_filler = i > from->first && (word(i) == "}" || word(i) == "{");
      if (!is_filler && reach_of(extent, i, *at).overlaps(*at)) return false;
    }
    return true;
  }

 private:
  struct Token {
    std::string_view word;
    std::size_t parent = 0;   // The bracket that it lies in.
    std::size_t partner = 0;  // Itself, unless it is a bracket.
  };

  /// A directive is one token.
  [[nodiscard]] std::size_t length_at(std::size_t at) const {
    if (text_[at] != '#') return token_length_at(text_.substr(at));
    std::size_t end = text_.find('\n', at);
    while (end != std::string_view::npos && text_[text_.find_last_not_of('\r', end - 1)] == '\\')
      end = text_.find('\n', end + 1);
    return std::min(end, text_.size()) - at;
  }

  [[nodiscard]] std::string_view word(std::size_t i) const {
    return i < tokens_.size() ? tokens_[i].word : "";
  }

  [[nodiscard]] std::optional<Reach> tokens_of(const Position& position) const {
    const std::string_view line = source_line(position.file, position.line);
    if (line.empty()) return std::nullopt;
    const auto first_from = [&](const char* start) {
      return static_cast<std::size_t>(
          std::ranges::lower_bound(tokens_, start, {}, [](const Token& token) { return token.word.data(); }) -
          tokens_.begin());
    };
    const Reach whole{std::max<std::size_t>(first_from(line.data()), 1),
                      first_from(line.data() + line.size()) - 1};
    if (whole.first > whole.last) return std::nullopt;
    if (position.column == 0 || position.column > line.size() ||
        !survives_preprocessing(line.substr(0, position.column)))
      return whole;
    const std::size_t exact = first_from(&line[position.column - 1]);
    return word(exact).data() == &line[position.column - 1] ? Reach{exact, exact} : whole;
  }

  /// For an opening parenthesis.
  [[nodiscard]] bool is_head(std::size_t i) const {
    return word(i) == "(" &&
           std::ranges::count(spelled("if", "while", "switch", "for", "constexpr"), word(i - 1)) != 0;
  }
  [[nodiscard]] bool holds_statements(std::size_t brace) const {
    if (word(brace) != "{") return false;
    for (std::size_t i = brace + 1; i < tokens_[brace].partner; i = tokens_[i].partner + 1) {
      if (word(i) == ";" || holds_statements(i)) return true;
    }
    return false;
  }
  /// A compound statement, as against the body of a function or a lambda, or an initialiser.
  [[nodiscard]] bool is_compound(std::size_t i) const {
    if (word(i) != "{" || word(tokens_[i].parent) != "{") return false;
    if (word(i - 1) == ")")
      return is_head(tokens_[i - 1].partner) || word(tokens_[i - 1].partner - 1) == "catch";
    return std::ranges::count(spelled(";", "else", "do", "try"), word(i - 1)) != 0 ||
           (std::ranges::count(spelled("{", "}", ":"), word(i - 1)) != 0 && holds_statements(i));
  }
  [[nodiscard]] bool precedes_statement(std::size_t i) const {
    return word(i) == "else" || word(i) == "do" || (word(i) == ")" && is_head(tokens_[i].partner));
  }

  /// The last token of the statement that goes on at `i`.
  [[nodiscard]] std::size_t end_of_statement(std::size_t i, bool with_else) const {
    unsigned open_loops = 0;
    for (const std::size_t end = tokens_[tokens_[i].parent].partner; i < end; i = tokens_[i].partner + 1) {
      if (word(i) == "do") ++open_loops;
      if (word(i) != ";" && !is_compound(i)) continue;
      if (open_loops > 0) {
        --open_loops;
      } else if (!with_else || word(tokens_[i].partner + 1) != "else") {
        return tokens_[i].partner;
      }
    }
    return i;
  }

  [[nodiscard]] Reach reach_of(Extent extent, std::size_t i, Reach now) const {
    // The body of a function is the one that is running only if it holds `now`.
    for (i = std::min(i, tokens_[i].partner); tokens_[i].parent != 0; i = tokens_[i].parent) {
      const std::size_t open = tokens_[i].parent;
      const Reach inside{open, tokens_[open].partner};
      if (is_head(open)) {
        const bool spans_body = extent == Extent::block || word(open - 1) == "for";
        return {open - 1, spans_body ? end_of_statement(open, true) : inside.last};
      }
      const bool is_running = holds_statements(open) && inside.overlaps(now);
      if (is_running || (is_compound(open) && is_in_running_body(open, now))) break;
    }
    const std::size_t open = tokens_[i].parent;
    std::size_t first = i;
    while (first - 1 > open && word(first - 1) != ";" && !precedes_statement(first - 1) &&
           !is_compound(tokens_[first - 1].partner))
      first = tokens_[first - 1].partner;
    if (extent == Extent::block && !precedes_statement(first - 1)) return {open, tokens_[open].partner};
    // A member's initialiser ends before the constructor's body.
    for (std::size_t colon = first, body = i; colon < i; colon = tokens_[colon].partner + 1) {
      if (word(colon) != ":" || word(colon + 1) == ":" || word(colon - 1) != ")" || word(first) == "return")
        continue;
      while (body < tokens_[open].partner && word(body) != ";" && !holds_statements(body))
        body = tokens_[body].partner + 1;
      if (holds_statements(body) && (word(body - 1) == "}" || word(body - 1) == ")") &&
          word(tokens_[body - 1].partner - 1) != "]")
        return {first, body - 1};
    }
    return {first, end_of_statement(i, false)};
  }

  [[nodiscard]] bool is_in_running_body(std::size_t compound, Reach now) const {
    while (is_compound(compound)) compound = tokens_[compound].parent;
    return Reach{compound, tokens_[compound].partner}.overlaps(now);
  }

  std::string_view text_;
  std::vector<Token> tokens_;
  bool is_balanced_ = true;
};

}  // namespace

bool is_outside(Extent extent, const Position& made, const Position& now) {
  static std::map<std::string, Outline> outlines;
  if (made.file != now.file || source_text(made.file).empty()) return false;
  return outlines.try_emplace(made.file, source_text(made.file)).first->second.is_outside(extent, made, now);
}

}  // namespace turnstile::toolchain
