#include "toolchain/rewriting.hpp"

#include <algorithm>

#include "support/error.hpp"
#include "support/names.hpp"
#include "toolchain/tokens.hpp"

namespace turnstile::toolchain {
namespace {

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

/// Whether the call of the built-in at `name` has a literal false as the argument that `later` others follow.
bool is_plainly_strong(const Tokens& tokens, std::size_t name, std::size_t later) {
  std::size_t open = name + 1;
  while (tokens[open] == ")") ++open;
  if (tokens[open] != "(") return false;
  std::vector<std::size_t> commas;
  for (std::size_t at = open + 1, close = tokens.closing(open); at < close; ++at) {
    if (tokens[at] == ",") commas.push_back(at);
    if (tokens.opens(at)) at = tokens.closing(at);
  }
  if (commas.size() <= later) return false;
  const std::size_t weak = commas[commas.size() - later - 1] + 1;
  return (tokens[weak] == "0" || tokens[weak] == "false") && tokens[weak + 1] == ",";
}

/// The macros of prelude.h leave only strong ones. One that has passed them by would never fail spuriously.
void refuse_weak_built_ins(const Tokens& tokens, const std::string& source) {
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    std::string_view name = tokens[i];
    if (!name.starts_with("__")) continue;
    if (name.ends_with("_n")) name.remove_suffix(2);
    if (name == "__c11_atomic_compare_exchange_weak" || name == "__opencl_atomic_compare_exchange_weak" ||
        name == "__hip_atomic_compare_exchange_weak" ||
        (name == "__atomic_compare_exchange" && !is_plainly_strong(tokens, i, 2)) ||
        (name == "__scoped_atomic_compare_exchange" && !is_plainly_strong(tokens, i, 3))) {
      reject(
          "{}: this use of {} would hide its spurious failures; call __atomic_compare_exchange or "
          "__atomic_compare_exchange_n, with no parentheses around the name and no #undef",
          source, tokens[i]);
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
    const bool is_attribute = before == "attribute" || tokens[at] == "[";
    // The name may be inside, as in `void (*name(int))(void)`.
    if (!is_attribute && tokens[close + 1] == "(") continue;
    if (is_attribute) {
      for (; at < close; ++at) head.words.insert(without_underscores(tokens[at]));
    } else if (before == ")") {
      if (tokens[at - 3] == "(" && tokens[at - 2] != ")") head.function = tokens[at - 2];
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
class InlineBodies {
 public:
  InlineBodies(Tokens& tokens, Language language) : tokens_(tokens), language_(language) {
    for (std::size_t start = 0; start < tokens.size();) {
      const DeclarationHead head = head_at(tokens, start);
      // In C++, functions are also inside braces.
      start = (has_body(head) && language == Language::c ? tokens.closing(head.end) : head.end) + 1;
      take(head);
    }
  }

  void use() {
    for (const DeclarationHead& head : heads_) {
      if (!has_body(head) || head.has("always_inline") || defined_.contains(head.function)) continue;
      if (!is_gnu(head)) {
        // Any other form of declaration makes this body the external definition.
        if (declared_.contains(without_underscores(head.function))) continue;
        // Files may have different bodies, but the function has one address.
        replace_inline(head.function, is_only_called(head.function) ? "static" : weak);
      } else if (may_recurse(head)) {
        replace_inline(head.function, weak);
      } else {
        tokens_.replace(head.inline_at, "__inline __attribute__((__always_inline__))");
      }
    }
  }

 private:
  static constexpr const char* weak = "__attribute__((__weak__))";

  [[nodiscard]] bool has_body(const DeclarationHead& head) const { return tokens_[head.end] == "{"; }
  [[nodiscard]] bool is_gnu(const DeclarationHead& head) const { return is_gnu89_ || head.has("gnu_inline"); }

  void take(const DeclarationHead& head) {
    is_gnu89_ = is_gnu89_ || head.has("turnstile_gnu89_inline");
    if (head.has("inline") && !head.has("static") &&
        (is_gnu(head) ? head.has("extern") : language_ == Language::c && !head.has("extern"))) {
      heads_.push_back(head);
    } else if (language_ == Language::c) {
      declared_.insert(head.words.begin(), head.words.end());
      if (has_body(head) && tokens_[head.end - 1] == ")") defined_.insert(head.function);
      if (head.has("static")) defined_.insert(head.function);
    }
  }

  [[nodiscard]] bool is_only_called(std::string_view function) const {
    for (std::size_t at = 0; at < tokens_.size(); ++at) {
      if (tokens_[at] == function && tokens_[at + 1] != "(") return false;
    }
    return true;
  }

  /// Each cycle of calls has a body that names itself or a later one.
  [[nodiscard]] bool may_recurse(const DeclarationHead& head) const {
    for (std::size_t at = head.end, close = tokens_.closing(at); at < close; ++at) {
      const auto is_named = [&](const DeclarationHead& other) {
        return other.end >= head.end && other.function == tokens_[at] && has_body(other);
      };
      if (std::ranges::any_of(heads_, is_named)) return true;
    }
    return false;
  }

  void replace_inline(std::string_view function, const char* word) {
    for (const DeclarationHead& head : heads_) {
      if (head.function == function) tokens_.replace(head.inline_at, word);
    }
  }

  Tokens& tokens_;
  Language language_;
  bool is_gnu89_ = false;
  std::vector<DeclarationHead> heads_;   // Those that by themselves define nothing.
  std::set<std::string_view> declared_;  // The words of all others.
  std::set<std::string_view> defined_;   // Functions that have another body, or are static.
};

}  // namespace

std::string as_written(std::string_view text, Language language, const std::string& source) {
  Tokens tokens(text);
  refuse_weak_built_ins(tokens, source);
  disarm_attributes(tokens);
  InlineBodies(tokens, language).use();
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
