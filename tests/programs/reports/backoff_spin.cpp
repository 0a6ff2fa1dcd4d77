// expect: data-race
// A spin lock with doubling back-off and no yield releases with a relaxed store.
#include <atomic>
#include <cassert>
#include <thread>

std::atomic<bool> held{false};
int balance = 0;

void deposit() {
  for (unsigned pause = 1; held.exchange(true, std::memory_order_acquire);
       pause = pause < 64 ? pause * 2 : pause)
    for (unsigned i = 0; i < pause && held.load(std::memory_order_relaxed); ++i) {
    }
  balance += 1;
#ifdef FIXED
  held.store(false, std::memory_order_release);
#else
  held.store(false, std::memory_order_relaxed);
#endif
}

void t0() { deposit(); }
void t1() { deposit(); }
void finish() { assert(balance == 2); }

int main() {
  std::thread a(t0), b(t1);
  a.join();
  b.join();
  finish();
}
