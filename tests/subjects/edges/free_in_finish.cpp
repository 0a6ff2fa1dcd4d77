#include <turnstile/turnstile.hpp>
struct S {
  turnstile::atomic<turnstile::var<int>*> p{nullptr};
  explicit S(int) {}
  void run(int self) {
    if (self == 0)
      p.store(new turnstile::var<int>(1), std::memory_order_release);
    else if (auto* q = p.load(std::memory_order_acquire))
      TURNSTILE_ASSERT(q->read() == 1);
  }
#ifndef LEAK
  void finish() { delete p.load(); }
#endif
};
TURNSTILE_TEST(S, "free_in_finish");
