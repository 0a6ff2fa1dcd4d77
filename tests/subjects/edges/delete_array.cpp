#include <turnstile/turnstile.hpp>
struct S {
  turnstile::atomic<turnstile::atomic<int>*> cells{nullptr};
  explicit S(int) {}
  void run(int self) {
    if (self == 0) cells.store(new turnstile::atomic<int>[2]{});
  }
  void finish() { delete[] cells.load(); }
};
TURNSTILE_TEST(S, "delete_array");
