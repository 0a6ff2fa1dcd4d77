#include <turnstile/turnstile.hpp>
struct S {
  static constexpr int min_processes = 2, max_processes = 2;
  turnstile::atomic<int> off{0}, ready{0};
  turnstile::var<int> data;
  explicit S(int) {}
  void run(int self) {
    if (self == 0) {
      data.write(1);
      ready.store(1, std::memory_order_release);
    } else {
      TURNSTILE_ASSERT(off.load(std::memory_order_relaxed) || !ready.load(std::memory_order_relaxed) ||
                       data.read() == 1);
    }
  }
};
TURNSTILE_TEST(S, "macro");
