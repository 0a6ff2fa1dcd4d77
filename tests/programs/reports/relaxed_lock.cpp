// expect: assertion
// A lock that is taken and released with relaxed orders loses an update to a relaxed counter inside it.
#include <atomic>
#include <cassert>
#include <thread>

std::atomic<int> held{0}, total{0};

void add() {
#ifdef FIXED
  while (held.exchange(1, std::memory_order_acquire) != 0) {
  }
#else
  while (held.exchange(1, std::memory_order_relaxed) != 0) {
  }
#endif
  const int before = total.exchange(-1, std::memory_order_relaxed);
  total.store(before + 1, std::memory_order_relaxed);
#ifdef FIXED
  held.store(0, std::memory_order_release);
#else
  held.store(0, std::memory_order_relaxed);
#endif
}

void t0() { add(); }
void t1() { add(); }
void finish() { assert(total.load() == 2); }

int main() {
  std::thread a(t0), b(t1);
  a.join();
  b.join();
  finish();
}
