// std::latch. Misuse: counting down before the work is done.
#include <cassert>
#include <latch>
#include <thread>

int main() {
  std::latch done{2};
  int a{0}, b{0};
  std::thread t0([&] {
    a = 1;
    done.count_down();
  });
  std::thread t1([&] {
#ifdef MISUSE
    done.count_down();
    b = 2;
#else
    b = 2;
    done.count_down();
#endif
  });
  std::thread t2([&] {
    done.wait();
    assert(a + b == 3);
  });
  t0.join();
  t1.join();
  t2.join();
}
