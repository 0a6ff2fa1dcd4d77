#include <turnstile/turnstile.hpp>
using turnstile::atomic;
constexpr auto rlx = std::memory_order_relaxed;
// P0 raises a request until it is answered; P1 clears it, then polls it with exchange.
struct S {
  static constexpr int min_processes = 2, max_processes = 2;
  atomic<int> request{0}, answered{0};
  explicit S(int) {}
  void run(int self) {
    if (self == 0) {
      while (!answered.load(rlx)) request.store(1, rlx);
    } else {
      request.store(0, rlx);
      while (request.exchange(0, rlx) == 0) {
      }
      answered.store(1, rlx);
    }
  }
};
TURNSTILE_TEST(S, "poll");
