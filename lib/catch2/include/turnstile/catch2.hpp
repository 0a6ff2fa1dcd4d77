// Matchers and a generator for Catch2, version 2 or 3.
//
//   const int n = GENERATE(turnstile::process_counts(2, 4));
//   REQUIRE_THAT(turnstile::check<MyLock>(n), turnstile::passes());
#pragma once

#if !defined(TWOBLUECUBES_SINGLE_INCLUDE_CATCH_HPP_INCLUDED) && __has_include(<catch2/catch_test_macros.hpp>)
#include <catch2/catch_test_macros.hpp>
#include <catch2/generators/catch_generators_range.hpp>
#include <catch2/matchers/catch_matchers.hpp>
#define TURNSTILE_MATCHER_BASE Catch::Matchers::MatcherBase
#else
#include <catch2/catch.hpp>
#define TURNSTILE_MATCHER_BASE Catch::MatcherBase
#endif

#include <algorithm>
#include <iostream>
#include <string>
#include <turnstile/check.hpp>
#include <vector>

namespace turnstile {

class OutcomeMatcher : public TURNSTILE_MATCHER_BASE<CheckResult> {
 public:
  /// Verdicts or kinds.
  explicit OutcomeMatcher(std::vector<std::string> accepted) : accepted_(std::move(accepted)) {}

  bool match(const CheckResult& result) const override {
    if (std::ranges::count(accepted_, result.verdict) + std::ranges::count(accepted_, result.kind) != 0)
      return true;
    // Printed directly, because Catch2 would wrap the columns and hyphenate the seed.
    std::cout << '\n' << result.report << std::flush;
    return false;
  }

  std::string describe() const override {
    std::string text;
    for (const std::string& outcome : accepted_) text += (text.empty() ? "is " : " or ") + outcome;
    return text;
  }

 private:
  std::vector<std::string> accepted_;
};

inline OutcomeMatcher is_verified() { return OutcomeMatcher({"verified"}); }
inline OutcomeMatcher passes() { return OutcomeMatcher({"verified", "no-violation-found"}); }
inline OutcomeMatcher violates(std::string kind) { return OutcomeMatcher({std::move(kind)}); }

/// From `first` to `last`, both included.
inline Catch::Generators::GeneratorWrapper<int> process_counts(int first, int last) {
  return Catch::Generators::range(first, last + 1);
}

}  // namespace turnstile

#undef TURNSTILE_MATCHER_BASE
