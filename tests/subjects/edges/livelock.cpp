#include <turnstile/turnstile.hpp>
using turnstile::atomic;
constexpr auto rlx = std::memory_order_relaxed;
// P0 flips x, announces it in y, and waits for an answer. P1 stops once x agrees with y.
// With y relaxed, P1 may find x one store behind every time: a livelock.
template <bool Reset>
struct Lag {
  static constexpr int min_processes = 2, max_processes = 2;
  atomic<int> x{0}, y{0}, ack{0};
  explicit Lag(int) {}
  void run(int self) {
    for (int v = 1;; v ^= 1) {
      if (self == 0) {
        x.fetch_xor(1, std::memory_order_relaxed);
        y.store(v, std::memory_order_release);
        int a;
        while ((a = ack.load(std::memory_order_relaxed)) == 1 - v) {
        }
        if (a == 2) return;
      } else {
        while (y.load(std::memory_order_acquire) != v) {
        }
        const bool agrees = x.load(std::memory_order_relaxed) == v;
        ack.store(agrees ? 2 : v, std::memory_order_relaxed);
        if (agrees) return;
      }
    }
  }
  void finish() {
    if (Reset) x.store(0, std::memory_order_relaxed);
  }
};
TURNSTILE_TEST(Lag<false>, "no-reset");
TURNSTILE_TEST(Lag<true>, "reset");
