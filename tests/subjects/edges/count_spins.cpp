#include <thread>
#include <turnstile/turnstile.hpp>
struct S {
  turnstile::atomic<bool> held{false};
  turnstile::var<int> x;
  explicit S(int) {}
  void run(int) {
    for (unsigned spins = 0; held.exchange(true, std::memory_order_acquire);)
      if (++spins > 16) std::this_thread::yield();
    x.write(x.read() + 1);
    held.store(false, std::memory_order_release);
  }
};
TURNSTILE_TEST(S, "count_spins");
