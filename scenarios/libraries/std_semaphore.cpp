// std::counting_semaphore as a lock. Misuse: it starts with two permits.
#include <cassert>
#include <semaphore>
#include <thread>

int main() {
#ifdef MISUSE
  std::counting_semaphore<2> permits{2};
#else
  std::counting_semaphore<2> permits{1};
#endif
  int count{0};
  std::thread t0([&] {
    permits.acquire();
    count = count + 1;
    permits.release();
  });
  std::thread t1([&] {
    permits.acquire();
    count = count + 1;
    permits.release();
  });
  t0.join();
  t1.join();
  assert(count == 2);
}
