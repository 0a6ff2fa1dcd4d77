// Parts of std::atomic's interface that the checked type must have too.
#include <turnstile/turnstile.hpp>

struct WholeInterface {
  turnstile::atomic<double> sum{0.5};
  volatile turnstile::atomic<int> count{0};
  turnstile::atomic<int> word{0};
  turnstile::atomic_flag flag;

  explicit WholeInterface(int /*processes*/) {}
  void run(int self) {
    using turnstile::atomic_thread_fence;
    sum.fetch_add(1.0, std::memory_order_relaxed);
    ++count;
    atomic_thread_fence(std::memory_order_seq_cst);
    if (self != 0) return;
    int expected = std::atomic_exchange(&word, 1) + 1;
    TURNSTILE_ASSERT(std::atomic_compare_exchange_strong(&word, &expected, 2));
    atomic_fetch_add_explicit(&word, 1, std::memory_order_release);
    TURNSTILE_ASSERT(!std::atomic_flag_test_and_set(&flag));
  }
  void finish() {
    TURNSTILE_ASSERT((sum -= 1.0) == 1.5 && count == 2);
    TURNSTILE_ASSERT(std::atomic_load_explicit(&word, std::memory_order_acquire) == 3);
  }
};
TURNSTILE_TEST(WholeInterface, "whole-interface");
