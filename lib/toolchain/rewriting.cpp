#include "toolchain/rewriting.hpp"

#include <algorithm>
#include <cctype>
#include <map>

#include "core/calls.hpp"
#include "support/names.hpp"

namespace turnstile::toolchain {
namespace {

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
std::string_view without_underscores(std::string_view word) {
  if (!word.starts_with("__")) return word;
  return word.substr(2, word.size() - (word.size() > 4 && word.ends_with("__") ? 4 : 2));
}

/// An attribute that the compiler does not know has no effect.
void disarm_attributes(Tokens& tokens) {
  constexpr auto harmful = spelled(
      // No instrumentation.
      "no_sanitize_thread", "disable_sanitizer_instrumentation",
      // Calls, accesses or variables would go unseen.
      "optimize", "flatten", "const", "pure", "unsequenced", "reproducible", "nodebug", "uninitialized",
      // Threads would share one copy.
      "tls_model",
      // The clone would be chosen before the hooks are bound.
      "target_clones",
      // The optimiser would have removed the call.
      "error");
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    const bool is_gnu = tokens[i].starts_with("__") && without_underscores(tokens[i]) == "attribute";
    if (!is_gnu && (tokens[i] != "[" || tokens[i + 1] != "[")) continue;
    const std::size_t open = is_gnu ? i + 2 : i + 1;
    const std::size_t close = tokens.closing(open);
    for (std::size_t at = open + 1; at < close; at = tokens.closing(at) + 1) {
      // Clang's pragma for attributes takes only those that it knows.
      if (without_underscores(tokens[at]) == "no_sanitize") tokens.replace(at, "annotate");
      if (std::ranges::count(harmful, without_underscores(tokens[at])) != 0)
        tokens.replace(at, "X" + std::string(tokens[at].substr(1)));
    }
  }
}

/// What comes before the body or the semicolon of a declaration.
struct DeclarationHead {
  std::set<std::string_view> words;
  std::string_view function;
  std::size_t inline_at = 0;
  std::size_t end = 0;

  [[nodiscard]] bool has(std::string_view word) const { return words.contains(word); }
};

DeclarationHead head_at(const Tokens& tokens, std::size_t start) {
  DeclarationHead head;
  std::size_t at = start;
  for (; at < tokens.size() && tokens[at] != ";" && tokens[at] != "{" && tokens[at] != "}"; ++at) {
    const std::string_view word = without_underscores(tokens[at]);
    if (word == "inline") head.inline_at = at;
    if (!tokens.opens(at)) {
      head.words.insert(word);
      continue;
    }
    const std::string_view before = without_underscores(tokens[at - 1]);
    const std::size_t close = tokens.closing(at);
    if (before == "attribute" || tokens[at] == "[") {
      for (; at < close; ++at) head.words.insert(without_underscores(tokens[at]));
    } else if (before != "asm") {
      head.function = tokens[at - 1];
    }
    at = close;
  }
  head.end = at;
  return head;
}

/// In C, `inline` alone defines no function, and nor does GNU's `extern inline`: the optimiser may use the
/// body, or call a definition that is elsewhere, if there is one.
void use_inline_bodies(Tokens& tokens, Language language) {
  std::set<std::string_view> static_functions;
  bool is_gnu89 = false;
  for (std::size_t start = 0; start < tokens.size();) {
    const DeclarationHead head = head_at(tokens, start);
    const bool has_body = tokens[head.end] == "{";
    // In C++, functions are also inside braces.
    start = (has_body && language == Language::c ? tokens.closing(head.end) : head.end) + 1;
    is_gnu89 = is_gnu89 || head.has("turnstile_gnu89_inline");
    if (head.has("static")) static_functions.insert(head.function);
    if (!has_body || !head.has("inline") || head.has("static") || head.has("always_inline")) continue;
    if (head.has("extern") && (is_gnu89 || head.has("gnu_inline"))) {
      tokens.replace(head.inline_at, "__inline __attribute__((__always_inline__))");
    } else if (language == Language::c && !head.has("extern") && !static_functions.contains(head.function)) {
      tokens.replace(head.inline_at, "__attribute__((__weak__))");
    }
  }
}

}  // namespace

std::string as_written(std::string_view text, Language language) {
  Tokens tokens(text);
  disarm_attributes(tokens);
  use_inline_bodies(tokens, language);
  return tokens.text();
}

std::string with_members_defined(std::string_view text, const std::set<std::string, std::less<>>& names) {
  Tokens tokens(text);
  std::vector<bool> is_class{false};  // For each open brace.
  for (std::size_t start = 0; start < tokens.size();) {
    const DeclarationHead head = head_at(tokens, start);
    if (is_class.back() && head.has("static") && !head.has("inline")) {
      std::size_t keyword = start;
      for (std::size_t at = start; at < head.end; ++at) {
        if (tokens[at] == "static") keyword = at;
        if (tokens[keyword] == "static" && names.contains(tokens[at]) &&
            (tokens[at + 1] == "=" || tokens[at + 1] == "{"))
          tokens.replace(keyword, "inline static");
      }
    }
    if (tokens[head.end] == "{")
      is_class.push_back((head.has("struct") || head.has("class") || head.has("union")) &&
                         tokens[head.end - 1] != ")");
    if (tokens[head.end] == "}" && is_class.size() > 1) is_class.pop_back();
    start = head.end + 1;
  }
  return tokens.text();
}

}  // namespace turnstile::toolchain
