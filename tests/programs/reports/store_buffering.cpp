// expect: assertion
// Two threads raise a flag and look at the other's with only release and acquire, so both can miss it.
#include <atomic>
#include <cassert>
#include <thread>

std::atomic<bool> left{false}, right{false};
bool saw_left = false, saw_right = false;

#ifdef FIXED
void t0() {
  left.store(true);
  saw_right = right.load();
}
void t1() {
  right.store(true);
  saw_left = left.load();
}
#else
void t0() {
  left.store(true, std::memory_order_release);
  saw_right = right.load(std::memory_order_acquire);
}
void t1() {
  right.store(true, std::memory_order_release);
  saw_left = left.load(std::memory_order_acquire);
}
#endif
void finish() { assert(saw_left || saw_right); }

int main() {
  std::thread a(t0), b(t1);
  a.join();
  b.join();
  finish();
}
