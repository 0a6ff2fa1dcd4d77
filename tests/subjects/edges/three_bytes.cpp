#include <turnstile/turnstile.hpp>
struct C {
  char c[3];
};
struct Three {
  explicit Three(int) {}
  void run(int) {
    TURNSTILE_ASSERT(a.is_lock_free());
    a.store({});
  }
  turnstile::atomic<C> a;
};
TURNSTILE_TEST(Three, "three");
#ifndef TURNSTILE_CHECKING
int main() {
  Three p(1);
  p.run(0);
}
#endif
