#include <new>
#include <turnstile/turnstile.hpp>
// P0 recycles a pool node with placement new while P1 still reads it: a data race.
struct S {
  static constexpr int min_processes = 2, max_processes = 2;
  struct Node {
    turnstile::atomic<int> state{0};
  } node;
  explicit S(int) {}
  void run(int self) {
    if (self == 0)
      new (&node) Node;
    else
      TURNSTILE_ASSERT(node.state.load() == 0);
  }
};
TURNSTILE_TEST(S, "renew");
