// spdlog's mpmc_blocking_queue of one slot. Misuse: enqueue_nowait, which overruns, where no loss is allowed.
#include <spdlog/common.h>
#include <spdlog/details/mpmc_blocking_q.h>

#include <cassert>
#include <thread>

int main() {
  spdlog::details::mpmc_blocking_queue<int*> queue{1};
  int a{0}, b{0};
  std::thread t0([&] {
    a = 1;
    queue.enqueue(&a);
    b = 2;
#ifdef MISUSE
    queue.enqueue_nowait(&b);
#else
    queue.enqueue(&b);
#endif
  });
  std::thread t1([&] {
    for (int want = 1; want <= 2; ++want) {
      int* p;
      while (!queue.dequeue_for(p, std::chrono::milliseconds(10))) {
      }
      assert(*p == want);
    }
  });
  t0.join();
  t1.join();
}
