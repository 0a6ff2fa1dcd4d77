#include <cassert>
#include <mutex>
#include <thread>
#include <turnstile/catch2.hpp>

#include "spin_lock.hpp"

TEST_CASE("the spin lock excludes and synchronises") {
  const int n = GENERATE(turnstile::process_counts(2, 4));
  REQUIRE_THAT(turnstile::check<SpinLock>(n), turnstile::is_verified());
}

TEST_CASE("a mutex guards a counter") {
  const auto count_twice = [] {
    std::mutex mutex;
    int count = 0;
    const auto add = [&] {
      const std::scoped_lock guard(mutex);
      ++count;
    };
    std::thread other(add);
    add();
    other.join();
    assert(count == 2);
  };
  REQUIRE_THAT(turnstile::check(count_twice), turnstile::is_verified());
}

TEST_CASE("the spin lock needs its orders") {
  REQUIRE_THAT(turnstile::check<SpinLock>(2, {{"orders", "relaxed"}}), turnstile::violates("data-race"));
}
