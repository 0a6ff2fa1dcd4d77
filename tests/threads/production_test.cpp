// The locks as they ship: on std::atomic, with nothing linked.

#include <mutex>
#include <turnstile/locks/asymmetric.hpp>
#include <turnstile/locks/clh.hpp>
#include <turnstile/locks/mcs.hpp>
#include <turnstile/locks/single_writer.hpp>
#include <turnstile/locks/symmetric.hpp>

#include "support/catch.hpp"

namespace {

namespace locks = turnstile::locks;

static_assert(std::is_same_v<turnstile::atomic<int>, std::atomic<int>>);
static_assert(sizeof(turnstile::var<int>) == sizeof(int));
static_assert(alignof(locks::Padded<bool>) == locks::cache_line);

constexpr int processes = 3;
constexpr int rounds = 200;

template <class Lock>
int count_under(Lock& lock) {
  int counter = 0;
  std::vector<std::jthread> threads;
  threads.reserve(processes);
  for (int self = 0; self < processes; ++self) {
    threads.emplace_back([&counter, handle = lock.handle(self)]() mutable {
      for (int round = 0; round < rounds; ++round) {
        const std::scoped_lock guard(handle);
        ++counter;
      }
    });
  }
  threads.clear();
  return counter;
}

}  // namespace

TEMPLATE_TEST_CASE("a lock guards a counter through std::scoped_lock", "", locks::Symmetric,
                   locks::SymmetricTuned, locks::McsTuned, locks::Clh) {
  TestType lock(processes);
  REQUIRE(count_under(lock) == processes * rounds);
}

TEMPLATE_TEST_CASE("a coordinator can be stopped and another started", "", locks::Asymmetric,
                   locks::AsymmetricTuned, locks::SingleWriter, locks::SingleWriterTuned) {
  TestType lock(processes);
  for (int shift = 0; shift < 2; ++shift) {
    const std::jthread coordinator = locks::start_coordinator(lock);
    REQUIRE(count_under(lock) == processes * rounds);
  }
}

TEMPLATE_TEST_CASE("the holder can still leave after the coordinator is asked to stop", "", locks::Asymmetric,
                   locks::SingleWriter) {
  TestType lock(1);
  std::jthread coordinator = locks::start_coordinator(lock);
  lock.lock(0);
  REQUIRE(coordinator.request_stop());
  lock.unlock(0);
  coordinator.join();
}
