// Checks a subject or a closure from a test program. Link turnstile::harness, which instruments the program
// and defines TURNSTILE_CHECKING.
#pragma once

#include <concepts>
#include <cstdint>
#include <ostream>
#include <string>
#include <turnstile/turnstile.hpp>
#include <typeinfo>
#include <utility>
#include <vector>

#ifndef TURNSTILE_CHECKING
#error "compile with -DTURNSTILE_CHECKING, or link the CMake target turnstile::harness"
#endif

namespace turnstile {

/// The options of `turnstile check` without their dashes, such as {{"rounds", "unlimited"}}.
using CheckOptions = std::vector<std::pair<std::string, std::string>>;

struct CheckResult {
  std::string verdict;  // As in the JSON, or "error" if the input or the subject was refused.
  std::string kind;
  std::string seed;
  std::string report;  // What `turnstile check` would print, with the trace.

  [[nodiscard]] bool verified() const { return verdict == "verified"; }

  friend std::ostream& operator<<(std::ostream& out, const CheckResult& result) {
    return out << result.verdict << (result.kind.empty() ? "" : ": ") << result.kind;
  }
};

namespace seam {

/// If the options make several cases, the result is that of the worst.
CheckResult check_subject(Subject subject, const std::type_info& type, const CheckOptions& options);

template <class T>
CheckResult check_type(const CheckOptions& options, Where where) {
  if constexpr (Lock<T>) {
    return check_subject(describe_lock<T>("", where), typeid(T), options);
  } else {
    return check_subject(describe_test<T>("", where), typeid(T), options);
  }
}

}  // namespace seam

/// `T` is a lock or a test, and need not be registered. It runs in a child process.
template <class T>
CheckResult check(int processes, CheckOptions options = {}, seam::Where where = seam::Where::current()) {
  options.emplace_back("processes", std::to_string(processes));
  return seam::check_type<T>(options, where);
}

/// The closure is the `main` of a program, and fails through `assert`. It runs in a child process.
template <std::invocable Closure>
CheckResult check(Closure closure, const CheckOptions& options = {},
                  seam::Where where = seam::Where::current()) {
  const auto run = [](void* context) {
    auto& called = *static_cast<Closure*>(context);
    if constexpr (std::same_as<std::invoke_result_t<Closure&>, int>)
      return called();
    else
      return (void)called(), 0;
  };
  return seam::check_subject(
      {.name = "closure", .where = where, .backend = &seam::backend, .main = run, .context = &closure},
      typeid(Closure), options);
}

template <class T>
CheckResult replay_seed(std::string seed, seam::Where where = seam::Where::current()) {
  return seam::check_type<T>({{"seed", std::move(seed)}}, where);
}

}  // namespace turnstile
