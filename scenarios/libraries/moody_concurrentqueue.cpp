// moodycamel::ConcurrentQueue, two producers and a consumer. Misuse: both producers share one token.
#if __has_include(<concurrentqueue/concurrentqueue.h>)
#include <concurrentqueue/concurrentqueue.h>
#else
#include <concurrentqueue/moodycamel/concurrentqueue.h>
#endif

#include <cassert>
#include <thread>

struct Small : moodycamel::ConcurrentQueueDefaultTraits {
  static const size_t BLOCK_SIZE = 2;
  static const size_t EXPLICIT_INITIAL_INDEX_SIZE = 2;
  static const size_t IMPLICIT_INITIAL_INDEX_SIZE = 2;
  static const size_t INITIAL_IMPLICIT_PRODUCER_HASH_SIZE = 8;
};

int main() {
  moodycamel::ConcurrentQueue<int*, Small> queue{4};
#ifdef MISUSE
  moodycamel::ProducerToken token{queue};
#endif
  int a{0}, b{0};
  std::thread t0([&] {
    a = 1;
#ifdef MISUSE
    queue.enqueue(token, &a);
#else
    queue.enqueue(&a);
#endif
  });
  std::thread t1([&] {
    b = 2;
#ifdef MISUSE
    queue.enqueue(token, &b);
#else
    queue.enqueue(&b);
#endif
  });
  std::thread t2([&] {
    int *x, *y;
    while (!queue.try_dequeue(x)) std::this_thread::yield();
    while (!queue.try_dequeue(y)) std::this_thread::yield();
    assert(*x + *y == 3);
  });
  t0.join();
  t1.join();
  t2.join();
}
