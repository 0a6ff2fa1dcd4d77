#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace turnstile::litmus {

/// The words, numbers and signs of a litmus file after its first line. Words match in any letter case.
class Tokens {
 public:
  Tokens(std::string_view text, std::string_view file);

  [[nodiscard]] const std::string& title() const { return title_; }
  [[nodiscard]] bool at_end() const { return next_ + 1 == tokens_.size(); }
  /// In lower case; empty at the end.
  [[nodiscard]] const std::string& peek(std::size_t ahead = 0) const {
    return tokens_[std::min(next_ + ahead, tokens_.size() - 1)].lower;
  }
  [[nodiscard]] bool at_word() const;
  [[nodiscard]] bool at_number() const;

  bool accept(std::string_view wanted);
  void expect(std::string_view wanted);
  /// As written.
  std::string word();
  std::int32_t number();

  /// Reports on the line of the next token.
  [[noreturn]] void fail(std::string_view message) const;
  /// Reports on the line of the token just taken.
  [[noreturn]] void fail_back(std::string_view message) const;
  [[noreturn]] void unexpected(std::string_view wanted) const;

 private:
  struct Token {
    std::string text;
    std::string lower;
    std::size_t line = 0;
  };

  bool skip_comment(std::string_view& text, bool in_code);
  void advance(std::string_view& text, std::size_t length);
  [[noreturn]] void fail_at(std::size_t line, std::string_view message) const;

  std::string file_;
  std::string title_;
  std::vector<Token> tokens_;
  std::size_t next_ = 0;
  std::size_t line_ = 1;
};

std::string lower_case(std::string_view text);

}  // namespace turnstile::litmus
