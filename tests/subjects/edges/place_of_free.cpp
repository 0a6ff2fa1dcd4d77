#include <turnstile/turnstile.hpp>
struct S {
  int* p = new int(1);
  turnstile::atomic<bool> done{false};
  explicit S(int) {}
  void run(int self) {
    if (self == 0) {
      TURNSTILE_ASSERT(*p == 1);
      done.store(true);
      return;
    }
    while (!done.load()) {
    }
    delete p;
  }
};
TURNSTILE_TEST(S, "place_of_free");
