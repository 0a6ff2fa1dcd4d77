// Boost.Lockfree queue: each thread pushes, then pops. Misuse: unsynchronized_push while shared.
#include <boost/lockfree/queue.hpp>
#include <cassert>
#include <thread>

int main() {
  boost::lockfree::queue<int*> c{2};
  int a{0}, b{0};
  int got0{0}, got1{0};
  std::thread t0([&] {
    a = 1;
    while (!c.push(&a)) {
    }
    int* p;
    while (!c.pop(p)) std::this_thread::yield();
    got0 = *p;
  });
  std::thread t1([&] {
    b = 2;
#ifdef MISUSE
    while (!c.unsynchronized_push(&b)) {
    }
#else
    while (!c.push(&b)) {
    }
#endif
    int* p;
    while (!c.pop(p)) std::this_thread::yield();
    got1 = *p;
  });
  t0.join();
  t1.join();
  assert(got0 + got1 == 3);
}
