#include "runtime/deadlines.hpp"

#include <algorithm>
#include <string>

#include "runtime/tokens.hpp"
#include "support/names.hpp"

namespace turnstile::runtime {
namespace {

using Index = Tokens::Index;

template <class... Words>
bool is_one_of(std::string_view token, Words... words) {
  return (... || (token == words));
}
bool reads_clock(std::string_view name) { return is_one_of(name, "now", "clock_gettime", "timespec_get"); }
bool is_member_wait(std::string_view name) {
  return is_one_of(name, "wait_until", "try_lock_until", "try_lock_shared_until", "try_acquire_until",
                   "sleep_until");
}
bool is_relative_wait(std::string_view name) {
  return is_one_of(name, "wait_for", "try_lock_for", "try_lock_shared_for", "try_acquire_for", "sleep_for");
}
bool is_c_wait(std::string_view name) {
  return is_one_of(name, "pthread_cond_timedwait", "pthread_cond_clockwait", "pthread_mutex_timedlock",
                   "pthread_mutex_clocklock", "pthread_rwlock_timedrdlock", "pthread_rwlock_timedwrlock",
                   "pthread_rwlock_clockrdlock", "pthread_rwlock_clockwrlock", "sem_timedwait",
                   "sem_clockwait", "cnd_timedwait", "mtx_timedlock", "clock_nanosleep");
}
bool is_billion(std::string_view token) {
  std::string digits(token);
  std::erase_if(digits, [](char c) { return c == '\'' || c == 'L' || c == 'l'; });
  return digits == "1000000000";
}

class Flow {
 public:
  explicit Flow(std::string_view source) : tokens_(source) {}

  std::optional<DeadlineUse> follow(std::uint32_t line, std::uint32_t column) {
    const std::optional<Index> call = find_call(line, column);
    if (!call || !(tokens_[*call] == "now" ? follow_time_point(*call) : follow_timespec(*call)))
      return std::nullopt;
    return use_;
  }

 private:
  /// Where the qualified name starts whose last part this is.
  [[nodiscard]] Index start_of_name(Index last) const {
    while (tokens_[last - 1] == "::") last -= is_name(tokens_[last - 2]) ? 2 : 1;
    return last;
  }

  /// Compilers point anywhere from the start of the name to the bracket, or at an `assert` around the call.
  [[nodiscard]] std::optional<Index> find_call(std::uint32_t line, std::uint32_t column) const {
    Index at = 0;
    while (at < tokens_.size() && (tokens_.at(at).line != line || tokens_.at(at).column != column)) ++at;
    const Index end = tokens_[at] == "assert" ? tokens_.at(at + 1).partner : at;
    std::vector<Index> calls;
    for (Index name = 0; name < tokens_.size(); ++name) {
      if (reads_clock(tokens_[name]) && tokens_[name + 1] == "(" && start_of_name(name) <= end &&
          at <= name + 1)
        calls.push_back(name);
    }
    return calls.size() == 1 ? std::optional(calls[0]) : std::nullopt;
  }

  /// Skips the terms that are added to a time point, and stops at any operator that binds less tightly.
  [[nodiscard]] Index end_of_sum(Index at) const {
    if (!is_one_of(tokens_[at], "+", "-")) return at;
    for (;; ++at) {
      if (is_one_of(tokens_[at], "(", "{")) {
        at = tokens_.at(at).partner;
      } else if (!is_name(tokens_[at]) && !is_number(tokens_[at]) &&
                 !is_one_of(tokens_[at], "+", "-", "*", "/", "::", ".", "->")) {
        return at;
      }
    }
  }

  /// The function of which these tokens are a whole argument.
  [[nodiscard]] Index taker_of(Index first, Index end) const {
    const Index bracket = tokens_.at(first).parent;
    return tokens_[bracket] == "(" && is_one_of(tokens_[first - 1], "(", ",") &&
                   is_one_of(tokens_[end], ")", ",")
               ? bracket - 1
               : -1;
  }
  /// A wait that enters the library is known by its line, since macros shift the columns.
  [[nodiscard]] bool is_alone_on_its_line(Index wait) const {
    for (Index at = 0; at < tokens_.size(); ++at) {
      if (at != wait && tokens_.at(at).line == tokens_.at(wait).line &&
          (is_member_wait(tokens_[at]) || is_relative_wait(tokens_[at])))
        return false;
    }
    return true;
  }
  bool goes_to_member_wait(Index first, Index end) {
    const Index wait = taker_of(first, end);
    use_.member_waits.push_back(tokens_.at(wait).line);
    return is_member_wait(tokens_[wait]) && is_alone_on_its_line(wait);
  }

  /// So that its value goes nowhere.
  [[nodiscard]] bool starts_statement(Index at) const {
    const Index block = tokens_.at(at).parent;
    return is_one_of(tokens_[at - 1], ";", "{", "}") && tokens_[block] == "{" && tokens_[block - 1] != "(";
  }

  /// Whether the braces are those of a statement inside a function, not of the function or of a class.
  [[nodiscard]] bool is_inner_block(Index brace) const {
    return tokens_[brace] == "{" &&
           (is_one_of(tokens_[brace - 1], ";", "{", "}", "else", "do", "try") ||
            (tokens_[brace - 1] == ")" &&
             is_one_of(tokens_[tokens_.at(brace - 1).partner - 1], "if", "for", "while")));
  }
  [[nodiscard]] bool is_in_function(Index at) const {
    const Index brace = tokens_.at(at).parent;
    return is_inner_block(brace) || (tokens_[brace] == "{" && is_one_of(tokens_[brace - 1], ")", "]", "const",
                                                                        "noexcept", "override", "mutable"));
  }

  /// Calls `skip` at each mention in the variable's scope. That returns the last token that it accounts for,
  /// or else -1.
  template <class Skip>
  bool accounts_for_all(Index declared, Skip skip) {
    if (tokens_.is_in_a_macro(name_) || !is_in_function(declared)) return false;
    for (Index at = declared + 1; at < tokens_.at(tokens_.at(declared).parent).partner; ++at) {
      if (tokens_[at] == "#") return false;
      if (tokens_[at] == name_) at = skip(at);
      if (at < 0) return false;
    }
    return true;
  }

  bool follow_time_point(Index call) {
    for (Index at = 0; at < tokens_.size(); ++at) {
      if (tokens_[at] == "operator" && is_one_of(tokens_[at + 1], "+", "-")) return false;
    }
    const Index first = start_of_name(call);
    const Index end = end_of_sum(call + 3);
    if (tokens_[first - 1] != "=") return goes_to_member_wait(first, end);
    Index type = first - 3;
    if (tokens_[end] != ";" || !is_one_of(tokens_[type], "auto", "time_point")) return false;
    type = start_of_name(type);
    if (!starts_statement(tokens_[type - 1] == "const" ? type - 1 : type)) return false;
    name_ = tokens_[first - 2];
    return accounts_for_all(first - 2, [&](Index at) { return goes_to_member_wait(at, at + 1) ? at : -1; });
  }

  /// Returns the last token, or -1. In a pattern `$` is the variable, `B` a billion, and `E` the rest of a
  /// statement that does not name the variable.
  [[nodiscard]] Index match(Index at, std::string_view pattern) const {
    for (const std::string_view word : split(pattern, ' ')) {
      if (word == "E") {
        while (at < tokens_.size() && !is_one_of(tokens_[at], ";", name_)) ++at;
      } else if (word == "B" ? !is_billion(tokens_[at++]) : tokens_[at++] != (word == "$" ? name_ : word)) {
        return -1;
      }
    }
    return at - 1;
  }

  [[nodiscard]] Index match_normalising(Index at) const {
    Index last = match(at, "$ . tv_sec += $ . tv_nsec / B ; $ . tv_nsec %= B ;");
    if (!is_one_of(tokens_[at], "if", "while")) return last;
    const std::string test = "( $ . tv_nsec >= B ) { ";
    const std::string borrow = "$ . tv_nsec -= B ; ";
    for (const std::string carry : {"$ . tv_sec ++ ; ", "++ $ . tv_sec ; ", "$ . tv_sec += 1 ; "}) {
      for (const std::string& body : {borrow + carry, carry + borrow})
        last = std::max(last, match(at + 1, std::string(test).append(body).append("}")));
    }
    return tokens_[last + 1] == "else" ? -1 : last;
  }

  /// Whether the nanoseconds end in range must follow from the first and the last reading of a second. So
  /// they are changed only beside the reading, outside any loop of their own, and not after they are
  /// normalised.
  Index skip_change(Index mention, Index block) {
    const Index at = mention - (tokens_[mention - 1] == "++" ? 1 : tokens_[mention - 1] == "(" ? 2 : 0);
    if (!starts_statement(at)) return -1;
    for (const char* pattern : {"$ . tv_sec += E ;", "$ . tv_sec ++ ;", "++ $ . tv_sec ;"}) {
      if (const Index last = match(at, pattern); last >= 0) return last;
    }
    if (tokens_.at(at).parent != block) return -1;
    if (const Index last = match_normalising(at); last >= 0) {
      is_normalised_ = true;
      return last;
    }
    const Index last = is_normalised_ ? -1 : match(at, "$ . tv_nsec += E ;");
    use_.adds_nanoseconds = true;
    return last;
  }

  /// The name in the nearest declaration of the variable, in this function.
  [[nodiscard]] Index declaration_before(Index at) const {
    for (Index block = tokens_.at(at).parent; --at >= 0;) {
      if (at == block && tokens_[block] == "{" && !is_inner_block(block)) break;
      if (at == block) block = tokens_.at(block).parent;
      if (tokens_.at(at).parent == block && tokens_[at] == name_ && tokens_[at - 1] == "timespec") {
        const Index type = start_of_name(at - 1);
        return starts_statement(tokens_[type - 1] == "struct" ? type - 1 : type) ? at : -1;
      }
    }
    return -1;
  }

  bool follow_timespec(Index call) {
    const Index target = tokens_[call] == "timespec_get" ? call + 3 : tokens_.at(call + 1).partner - 1;
    name_ = tokens_[target];
    Index block = tokens_.at(call).parent;
    while (tokens_[block] == "(") block = tokens_.at(block).parent;
    const Index declared = declaration_before(call);
    return declared >= 0 && taker_of(target - 1, target + 1) == call &&
           accounts_for_all(declared, [&](Index at) {
             if (tokens_[at - 1] != "&") return at < target ? -1 : skip_change(at, block);
             return at == target || is_c_wait(tokens_[taker_of(at - 1, at + 1)]) ? at : -1;
           });
  }

  Tokens tokens_;
  std::string_view name_;
  DeadlineUse use_;
  bool is_normalised_ = false;
};

}  // namespace

std::optional<DeadlineUse> deadline_use(std::string_view source, std::uint32_t line, std::uint32_t column) {
  return Flow(source).follow(line, column);
}

}  // namespace turnstile::runtime
