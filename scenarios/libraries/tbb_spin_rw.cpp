// oneTBB's spin_rw_mutex. Misuse: writing under a reader's lock.
#include <oneapi/tbb/spin_rw_mutex.h>

#include <cassert>
#include <thread>

int main() {
  tbb::spin_rw_mutex mutex;
  int a{0}, b{0};
  std::thread t0([&] {
#ifdef MISUSE
    tbb::spin_rw_mutex::scoped_lock guard(mutex, false);
#else
    tbb::spin_rw_mutex::scoped_lock guard(mutex, true);
#endif
    a = 1;
    b = 1;
  });
  std::thread t1([&] {
    tbb::spin_rw_mutex::scoped_lock guard(mutex, false);
    assert(a == b);
  });
  t0.join();
  t1.join();
}
