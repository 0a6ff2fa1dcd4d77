#include <turnstile/turnstile.hpp>
using turnstile::atomic;
constexpr auto rlx = std::memory_order_relaxed;
// P0 sets a flag. P1 spins on it, and beats a heart meanwhile. Correct for every N.
template <int N>
struct S {
  static constexpr int min_processes = 2, max_processes = 2;
  atomic<int> flag{0}, beat{0}, table[N]{};
  explicit S(int) {}
  void run(int self) {
    if (self == 0) {
      flag.store(1, rlx);
      return;
    }
    for (auto& e : table) e.load(rlx);
    do beat.fetch_xor(1);
    while (!flag.load(rlx));
  }
};
TURNSTILE_TEST(S<62>, "62");
TURNSTILE_TEST(S<63>, "63");
