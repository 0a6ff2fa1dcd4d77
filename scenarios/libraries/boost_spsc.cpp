// Boost.Lockfree spsc_queue. Misuse: the consumer also pushes, so there are two producers.
#include <boost/lockfree/spsc_queue.hpp>
#include <cassert>
#include <thread>

int main() {
  boost::lockfree::spsc_queue<int*, boost::lockfree::capacity<2>> queue;
  int a{0}, b{0};
  std::thread t0([&] {
    a = 1;
    while (!queue.push(&a)) std::this_thread::yield();
#ifndef MISUSE
    b = 2;
    while (!queue.push(&b)) std::this_thread::yield();
#endif
  });
  std::thread t1([&] {
#ifdef MISUSE
    b = 2;
    while (!queue.push(&b)) std::this_thread::yield();
#endif
    int *x, *y;
    while (!queue.pop(x)) std::this_thread::yield();
    while (!queue.pop(y)) std::this_thread::yield();
    assert(*x + *y == 3);
  });
  t0.join();
  t1.join();
}
