#include <cstring>
#include <turnstile/turnstile.hpp>
struct Pad {
  char c;
  int i;
};
struct S {
  turnstile::atomic<Pad> p{Pad{1, 2}};
  explicit S(int) {}
  void run(int self) {
    if (self) return;
    Pad e;
    std::memset(&e, 0x55, sizeof e);
    e.c = 1;
    e.i = 2;
    TURNSTILE_ASSERT(p.compare_exchange_strong(e, Pad{3, 4}));
  }
};
TURNSTILE_TEST(S, "pad");
#ifndef TURNSTILE_CHECKING
int main() { S(2).run(0); }
#endif
