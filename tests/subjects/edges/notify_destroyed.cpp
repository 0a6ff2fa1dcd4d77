#include <turnstile/turnstile.hpp>
using turnstile::atomic;
constexpr auto rlx = std::memory_order_relaxed;
struct S {
  static constexpr int min_processes = 2, max_processes = 2;
  atomic<atomic<int>*> slot{nullptr};
  explicit S(int) {}
  void run(int self) {
    if (self == 0) {
      atomic<int> done{0};
      slot.store(&done);
      done.wait(0);
    } else {
      atomic<int>* p;
      while (!(p = slot.load())) {
      }
      p->store(1);
      p->notify_one();  // P0 may have returned already
    }
  }
};
TURNSTILE_TEST(S, "dead-notify");
