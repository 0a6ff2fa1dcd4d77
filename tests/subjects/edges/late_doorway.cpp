#include <turnstile/turnstile.hpp>
using turnstile::atomic;
struct S {
  static constexpr int min_processes = 2, max_processes = 2;
  atomic<int> held{0};
  explicit S(int) {}
  void lock(int) {
    while (held.exchange(1)) {
    }
    turnstile::doorway();
  }
  void unlock(int) { held.store(0); }
};
TURNSTILE_LOCK(S, "doorway-last");
