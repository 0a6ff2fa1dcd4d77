#include "runtime/tokens.hpp"

#include <algorithm>
#include <cctype>

#include "support/names.hpp"

namespace turnstile::runtime {
namespace {

bool is_word_part(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; }

/// Of the token, comment or space with which `text` starts.
std::size_t first_length(std::string_view text) {
  const auto through = [&](std::string_view end, std::size_t from) {
    return std::min(text.find(end, from), text.size() - end.size()) + end.size();
  };
  if (text.starts_with("//")) return std::min(text.find('\n'), text.size());
  if (text.starts_with("/*")) return through("*/", 2);
  if (text.starts_with("R\"(")) return through(")\"", 3);
  std::size_t length = 1;
  if (text[0] == '"' || text[0] == '\'') {
    while (length < text.size() && text[length] != text[0] && text[length] != '\n')
      length += text[length] == '\\' ? 2U : 1U;
    return std::min(length + (text.substr(std::min(length, text.size())).starts_with(text[0]) ? 1 : 0),
                    text.size());
  }
  if (is_word_part(text[0])) {
    while (length < text.size() && (is_word_part(text[length]) || (is_number(text) && text[length] == '\'')))
      ++length;
    return length;
  }
  constexpr auto pairs =
      spelled("\\\n", "::", "->", "++", "--", "+=", "-=", "%=", ">=", "<=", "==", "!=", "&&");
  return std::ranges::count(pairs, text.substr(0, 2)) != 0 ? 2 : 1;
}

}  // namespace

bool is_number(std::string_view token) { return !token.empty() && token[0] >= '0' && token[0] <= '9'; }
bool is_name(std::string_view token) { return !token.empty() && is_word_part(token[0]) && !is_number(token); }

Tokens::Tokens(std::string_view source) {
  std::uint32_t line = 1;
  std::uint32_t column = 1;
  std::string_view directive;  // `#`, and then its name, until the end of the line.
  while (!source.empty()) {
    const std::string_view text = source.substr(0, first_length(source));
    source.remove_prefix(text.size());
    const bool is_blank = std::isspace(static_cast<unsigned char>(text[0])) != 0 || text[0] == '\\' ||
                          text.starts_with("//") || text.starts_with("/*");
    if (is_blank) {
      if (text == "\n") directive = {};
    } else if (directive == "#" || (directive.empty() && text == "#")) {
      directive = text;
      if (text == "include") add({"#", line, column});
    } else if (directive.empty()) {
      add({text, line, column});
    } else if (directive == "define") {
      macro_words_.insert(text);
    }
    for (const char c : text) {
      line += c == '\n' ? 1 : 0;
      column = c == '\n' ? 1 : column + 1;
    }
  }
  // With brackets that do not match, no scope is known.
  if (!open_.empty()) tokens_.clear();
}

void Tokens::add(Token token) {
  const std::string_view text = token.text;
  const bool closes = text == ")" || text == "]" || text == "}";
  const bool is_matched = closes && !open_.empty() &&
                          (*this)[open_.back()] == (text == ")"   ? "("
                                                    : text == "]" ? "["
                                                                  : "{");
  if (is_matched) {
    token.partner = open_.back();
    open_.pop_back();
    tokens_[static_cast<std::size_t>(token.partner)].partner = size();
  }
  token.parent = open_.empty() ? -1 : open_.back();
  if (text == "(" || text == "[" || text == "{" || (closes && !is_matched)) open_.push_back(size());
  tokens_.push_back(token);
}

}  // namespace turnstile::runtime
