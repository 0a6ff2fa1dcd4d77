#include <turnstile/turnstile.hpp>
// A correct one-slot channel whose payload is a relaxed atomic.
struct S {
  turnstile::atomic<int> slot{1};
  turnstile::atomic<bool> full{true};
  explicit S(int) {}
  void run(int self) {
    if (self == 0) {
      const int got = slot.load(std::memory_order_relaxed);
      full.store(false, std::memory_order_release);
      TURNSTILE_ASSERT(got == 1);
    } else {
      while (full.load(std::memory_order_acquire)) {
      }
      slot.store(2, std::memory_order_relaxed);
    }
  }
};
TURNSTILE_TEST(S, "ring_advice");
