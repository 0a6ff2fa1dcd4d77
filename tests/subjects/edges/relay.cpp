#include <turnstile/turnstile.hpp>
struct Relay {
  static constexpr int min_processes = 3, max_processes = 3;
  turnstile::atomic<int> x{0}, f{0};
  explicit Relay(int) {}
  void run(int self) {
    if (self == 0) x.wait(0, std::memory_order_relaxed);
    if (self == 1) {
      x.store(1, std::memory_order_relaxed);
      f.store(1, std::memory_order_relaxed);
    }
    if (self == 2) {
      while (!f.load(std::memory_order_relaxed)) {
      }
      x.notify_all();
    }
  }
};
TURNSTILE_TEST(Relay, "relay");
