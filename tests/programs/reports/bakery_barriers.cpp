// expect: data-race
// A bakery lock fences its doorway but not the two edges of the critical section.
#include <atomic>
#include <cassert>
#include <thread>

std::atomic<bool> picking[2]{};
std::atomic<int> number[2]{};
int balance = 0;

void deposit(int me) {
  const int other = 1 - me;
  picking[me].store(true, std::memory_order_relaxed);
  std::atomic_thread_fence(std::memory_order_seq_cst);
  const int mine = number[other].load(std::memory_order_relaxed) + 1;
  number[me].store(mine, std::memory_order_relaxed);
  std::atomic_thread_fence(std::memory_order_seq_cst);
  picking[me].store(false, std::memory_order_relaxed);
  while (picking[other].load(std::memory_order_relaxed)) {
  }
  std::atomic_thread_fence(std::memory_order_seq_cst);
  for (;;) {
    const int theirs = number[other].load(std::memory_order_relaxed);
    if (theirs == 0 || theirs > mine || (theirs == mine && other > me)) break;
  }
#ifdef FIXED
  std::atomic_thread_fence(std::memory_order_acquire);
#endif
  balance += 1;
#ifdef FIXED
  std::atomic_thread_fence(std::memory_order_release);
#endif
  number[me].store(0, std::memory_order_relaxed);
}

void t0() { deposit(0); }
void t1() { deposit(1); }
void finish() { assert(balance == 2); }

int main() {
  std::thread a(t0), b(t1);
  a.join();
  b.join();
  finish();
}
