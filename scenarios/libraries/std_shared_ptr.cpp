// std::shared_ptr: the last owner destroys. Misuse: one shared_ptr object is copied while it is reset.
#include <cassert>
#include <memory>
#include <thread>

struct Pair {
  int a{0}, b{0};
  ~Pair() { assert(a + b == 3); }
};

int main() {
  std::shared_ptr<Pair> one{std::make_shared<Pair>()};
  std::shared_ptr<Pair> two{one};
  std::thread t0([&] {
    one->a = 1;
    one.reset();
  });
  std::thread t1([&] {
#ifdef MISUSE
    std::shared_ptr<Pair> copy = one;
#endif
    two->b = 2;
    two.reset();
  });
  t0.join();
  t1.join();
}
