// C and C++ text as tokens with matched brackets. Nothing is preprocessed: every branch of an #if is there.
#pragma once

#include <cstdint>
#include <set>
#include <string_view>
#include <vector>

namespace turnstile::runtime {

class Tokens {
 public:
  /// May be out of range, where there are only empty tokens.
  using Index = std::ptrdiff_t;
  struct Token {
    std::string_view text;  // `#` for an #include.
    std::uint32_t line = 0;
    std::uint32_t column = 0;
    Index parent = -1;   // The opening bracket around it.
    Index partner = -1;  // Of a bracket.
  };

  explicit Tokens(std::string_view source);

  [[nodiscard]] Index size() const { return std::ssize(tokens_); }
  [[nodiscard]] Token at(Index index) const {
    return index >= 0 && index < size() ? tokens_[static_cast<std::size_t>(index)] : Token();
  }
  std::string_view operator[](Index index) const { return at(index).text; }
  [[nodiscard]] bool is_in_a_macro(std::string_view word) const { return macro_words_.contains(word); }

 private:
  void add(Token token);

  std::vector<Token> tokens_;
  std::vector<Index> open_;
  std::set<std::string_view> macro_words_;
};

bool is_name(std::string_view token);
bool is_number(std::string_view token);

}  // namespace turnstile::runtime
