// Process 3's relaxed load decides nothing, but if it reads process 1's store then process 1 is eligible too,
// takes the one wake-up, and leaves process 0 asleep.
#include <turnstile/turnstile.hpp>

struct AfterLoad {
  static constexpr int min_processes = 4, max_processes = 4;
  static constexpr auto relaxed = std::memory_order_relaxed;
  turnstile::atomic<int> word{0};

  explicit AfterLoad(int /*processes*/) {}
  void run(int self) {
    if (self == 0) {
      word.wait(0, relaxed);
      word.store(2, relaxed);
      word.notify_all();
    }
    if (self == 1 && word.load(relaxed) == 1) word.wait(1, relaxed);
    if (self == 2) {
      int one = 1;
      word.compare_exchange_strong(one, 1, relaxed);
    }
    if (self == 3) {
      word.store(1, relaxed);
      (void)word.load(relaxed);
      word.notify_one();
    }
  }
};
TURNSTILE_TEST(AfterLoad, "after-load");
