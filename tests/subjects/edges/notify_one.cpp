#include <turnstile/turnstile.hpp>
using turnstile::atomic;
constexpr auto rlx = std::memory_order_relaxed;
// notify_one may pick P1, which finds the same value and sleeps again; P0 is then never woken.
template <std::memory_order O>
struct S {
  static constexpr int min_processes = 3, max_processes = 3;
  atomic<int> x{0};
  explicit S(int) {}
  void run(int self) {
    if (self == 0) {
      x.wait(0, O);
      x.store(2, O);
      x.notify_all();
    }
    if (self == 1) {
      if (x.load(O) == 1) x.wait(1, O);
    }
    if (self == 2) {
      x.fetch_or(1, O);
      x.fetch_or(1, O);
      x.notify_one();
    }
  }
};
TURNSTILE_TEST(S<std::memory_order_seq_cst>, "seq_cst");
TURNSTILE_TEST(S<rlx>, "relaxed");
