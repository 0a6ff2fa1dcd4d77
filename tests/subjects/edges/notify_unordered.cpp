#include <turnstile/turnstile.hpp>
using turnstile::atomic;
constexpr auto rlx = std::memory_order_relaxed;
template <bool Extra>
struct S {
  static constexpr int min_processes = 3, max_processes = 3;
  atomic<int> x{0}, y{0}, unrelated{0};
  explicit S(int) {}
  void run(int self) {
    if (self == 0) {
      x.wait(0);
      if (Extra) unrelated.load(rlx);
    }
    if (self == 1) {
      x.store(1);
      if (y.load() == 1) x.notify_all();
    }
    if (self == 2) {
      y.store(1);
      x.notify_all();
    }
  }
};
TURNSTILE_TEST(S<false>, "all-seq-cst");
TURNSTILE_TEST(S<true>, "plus-unrelated-relaxed-load");
