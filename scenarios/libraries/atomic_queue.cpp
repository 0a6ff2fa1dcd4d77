// atomic_queue::AtomicQueue, two producers and a consumer. Misuse: the SPSC switch is on.
#include <atomic_queue/atomic_queue.h>

#include <cassert>
#include <thread>

#ifdef MISUSE
constexpr bool spsc = true;
#else
constexpr bool spsc = false;
#endif

int main() {
  atomic_queue::AtomicQueue<int*, 2, nullptr, false, true, false, spsc> queue;
  int a{0}, b{0};
  std::thread t0([&] {
    a = 1;
    queue.push(&a);
  });
  std::thread t1([&] {
    b = 2;
    queue.push(&b);
  });
  std::thread t2([&] {
    int* x = queue.pop();
    int* y = queue.pop();
    assert(*x + *y == 3);
  });
  t0.join();
  t1.join();
  t2.join();
}
