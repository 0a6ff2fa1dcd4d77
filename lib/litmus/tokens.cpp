#include "litmus/tokens.hpp"

#include <algorithm>
#include <cctype>

#include "support/error.hpp"
#include "support/names.hpp"

namespace turnstile::litmus {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_name_character(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; }

std::size_t token_length(std::string_view text) {
  for (const std::string_view pair :
       spelled("==", "!=", "<=", ">=", "&&", "||", "/\\", "\\/", "=>", "++", "--", "<<", ">>")) {
    if (text.starts_with(pair)) return 2;
  }
  const auto word =
      static_cast<std::size_t>(std::ranges::find_if_not(text, is_name_character) - text.begin());
  return word != 0 ? word : std::max<std::size_t>(1, utf8_length(text));
}

}  // namespace

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return lower;
}

Tokens::Tokens(std::string_view text, std::string_view file) : file_(file) {
  int depth = 0;
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find('\n'));
    if (std::isspace(static_cast<unsigned char>(text[0])) != 0 || text.starts_with("\u00a0")) {
      advance(text, utf8_length(text));
    } else if (skip_comment(text, depth > 0)) {
      continue;
    } else if (title_.empty()) {
      if (lower_case(line.substr(0, token_length(line))) != "c" || trim(line.substr(1)).empty()) {
        fail_at(line_,
                R"(a litmus file starts with "C" and its name; other architectures are not supported)");
      }
      const std::string_view rest = trim(line.substr(1));
      title_ = rest.substr(0, rest.find_first_of(" \t"));
      advance(text, static_cast<std::size_t>(rest.data() - line.data()) + title_.size());
    } else if (tokens_.empty() &&
               (text[0] == '"' || (text[0] != '{' && line.find('=') != std::string_view::npos))) {
      advance(text, line.size());  // A description, or a generator's Key=value.
    } else {
      const std::string_view token = text.substr(0, token_length(text));
      depth += token == "{" ? 1 : token == "}" ? -1 : 0;
      tokens_.push_back({std::string(token), lower_case(token), line_});
      advance(text, token.size());
    }
  }
  if (title_.empty()) fail_at(1, "the file holds no litmus test");
  tokens_.push_back({"", "", tokens_.empty() ? line_ : tokens_.back().line});
}

void Tokens::advance(std::string_view& text, std::size_t length) {
  line_ += static_cast<std::size_t>(std::ranges::count(text.substr(0, length), '\n'));
  text.remove_prefix(length);
}

bool Tokens::skip_comment(std::string_view& text, bool in_code) {
  if (text.starts_with("//")) {
    advance(text, std::min(text.find('\n'), text.size()));
    return true;
  }
  // In code, `(*x)` is a read.
  const bool is_read = in_code && text.size() > 2 && is_name_character(text[2]);
  const bool is_round = text.starts_with("(*") && !is_read;
  if (!is_round && !text.starts_with("/*")) return false;
  const std::size_t end = text.find(is_round ? "*)" : "*/", 2);
  if (end == std::string_view::npos) fail_at(line_, "this comment is never closed");
  advance(text, end + 2);
  return true;
}

bool Tokens::at_word() const { return !at_end() && is_name_character(peek()[0]) && !is_digit(peek()[0]); }

bool Tokens::at_number() const {
  return !at_end() && (is_digit(peek()[0]) || peek() == "\"" || peek() == "'");
}

bool Tokens::accept(std::string_view wanted) {
  if (at_end() || peek() != wanted) return false;
  ++next_;
  return true;
}

void Tokens::expect(std::string_view wanted) {
  if (!accept(wanted)) unexpected(fmt::format("\"{}\"", wanted));
}

std::string Tokens::word() {
  if (!at_word()) unexpected("a name");
  return tokens_[next_++].text;
}

std::int32_t Tokens::number() {
  const std::string quote = peek() == "\"" || peek() == "'" ? tokens_[next_++].text : "";
  const bool negative = accept("-");
  const auto value = to_integer(peek());
  if (!value || *value > (negative ? 0x8000'0000 : 0x7fff'ffff) || (peek().size() > 1 && peek()[0] == '0'))
    unexpected("a decimal number that fits an int");
  ++next_;
  if (!quote.empty()) expect(quote);
  return static_cast<std::int32_t>(negative ? -*value : *value);
}

void Tokens::fail(std::string_view message) const { fail_at(tokens_[next_].line, message); }

void Tokens::fail_back(std::string_view message) const { fail_at(tokens_[next_ - 1].line, message); }

void Tokens::unexpected(std::string_view wanted) const {
  fail(at_end() ? fmt::format("expected {}, but the file ends", wanted)
                : fmt::format("expected {}; \"{}\" is not supported here", wanted,
                              tokens_[next_].text.substr(0, 80)));
}

void Tokens::fail_at(std::size_t line, std::string_view message) const {
  reject("{}:{}: {}", file_, line, message);
}

}  // namespace turnstile::litmus
