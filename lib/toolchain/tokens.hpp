// Preprocessed text as tokens.
#pragma once

#include <algorithm>
#include <cctype>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "core/calls.hpp"

namespace turnstile::toolchain {

/// The tokens of a text, without spaces and line markers, and replacements for some.
class Tokens {
 public:
  explicit Tokens(std::string_view text) : text_(text) {
    for (std::size_t at = 0, length = 0; at < text.size(); at += length) {
      const std::string_view rest = text.substr(at);
      const bool is_marker = rest.starts_with("# ") && (at == 0 || text[at - 1] == '\n');
      length = is_marker ? std::min(rest.find('\n'), rest.size()) : token_length_at(rest);
      if (!is_marker && std::isspace(static_cast<unsigned char>(rest[0])) == 0)
        tokens_.push_back(rest.substr(0, length));
    }
  }

  [[nodiscard]] std::size_t size() const { return tokens_.size(); }
  /// Empty beyond either end.
  std::string_view operator[](std::size_t i) const { return i < size() ? tokens_[i] : std::string_view(); }

  /// The bracket that closes the one at `open`.
  [[nodiscard]] std::size_t closing(std::size_t open) const {
    for (int depth = 0; open < size(); ++open) {
      depth += opens(open)                                                            ? 1
               : tokens_[open] == ")" || tokens_[open] == "]" || tokens_[open] == "}" ? -1
                                                                                      : 0;
      if (depth == 0) break;
    }
    return open;
  }
  [[nodiscard]] bool opens(std::size_t i) const {
    return tokens_[i] == "(" || tokens_[i] == "[" || tokens_[i] == "{";
  }

  void replace(std::size_t i, std::string text) { replacements_[i] = std::move(text); }

  [[nodiscard]] std::string text() const {
    std::string result;
    std::size_t copied = 0;
    for (const auto& [i, replacement] : replacements_) {
      const auto start = static_cast<std::size_t>(tokens_[i].data() - text_.data());
      result.append(text_.substr(copied, start - copied)).append(replacement);
      copied = start + tokens_[i].size();
    }
    return result.append(text_.substr(copied));
  }

 private:
  std::string_view text_;
  std::vector<std::string_view> tokens_;
  std::map<std::size_t, std::string> replacements_;
};

/// `__inline__` and `__inline` as "inline".
inline std::string_view without_underscores(std::string_view word) {
  if (!word.starts_with("__")) return word;
  return word.substr(2, word.size() - (word.size() > 4 && word.ends_with("__") ? 4 : 2));
}

}  // namespace turnstile::toolchain
