// expect: assertion
// Each thread's relaxed load may see the other's later store, which ISO C++ allows although RC11 does not.
#include <atomic>
#include <cassert>
#include <thread>

std::atomic<int> left{0}, right{0};
int saw_left = 0, saw_right = 0;

#ifdef FIXED
void t0() {
  saw_left = left.load(std::memory_order_acquire);
  right.store(1, std::memory_order_release);
}
void t1() {
  saw_right = right.load(std::memory_order_acquire);
  left.store(1, std::memory_order_release);
}
#else
void t0() {
  saw_left = left.load(std::memory_order_relaxed);
  right.store(1, std::memory_order_relaxed);
}
void t1() {
  saw_right = right.load(std::memory_order_relaxed);
  left.store(1, std::memory_order_relaxed);
}
#endif
void finish() { assert(saw_left + saw_right < 2); }

int main() {
  std::thread a(t0), b(t1);
  a.join();
  b.join();
  finish();
}
