// Closures checked from GoogleTest.
#include <gtest/gtest.h>

#include <cassert>
#include <future>
#include <thread>
#include <turnstile/check.hpp>

TEST(Future, HandsOverItsPayload) {
  const turnstile::CheckResult result = turnstile::check([] {
    int payload = 0;
    std::async(std::launch::async, [&] { payload = 1; }).wait();
    assert(payload == 1);
  });
  EXPECT_TRUE(result.verified()) << result.report;
}

TEST(Thread, RacesUntilItIsJoined) {
  int count = 0;
  const auto race = [&] {
    const std::jthread other([&] { ++count; });
    ++count;
  };
  const turnstile::CheckResult result = turnstile::check(race);
  EXPECT_EQ(result.kind, "data-race") << result.report;
  EXPECT_EQ(turnstile::check(race, {{"seed", result.seed}}).kind, "data-race");
}

#ifndef __clang__
int shared_value = 0;
[[gnu::optimize("O2")]] void read_for_nothing(int more) {
  [[maybe_unused]] const int sum = shared_value + more;
}

TEST(Optimised, IsRefused) {
  const turnstile::CheckResult result = turnstile::check([] { read_for_nothing(0); });
  EXPECT_EQ(result.verdict, "error") << result.report;
}
#endif
