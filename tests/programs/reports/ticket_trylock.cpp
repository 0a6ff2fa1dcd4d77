// expect: data-race|assertion|hang
// A failed try-lock copies the ticket counter into the serving counter, so a held lock looks free.
#include <atomic>
#include <cassert>
#include <thread>

std::atomic<unsigned> ticket{0}, serving{0};
int balance = 0;

void lock() {
  const unsigned mine = ticket.fetch_add(1, std::memory_order_relaxed);
  while (serving.load(std::memory_order_acquire) != mine) {
  }
}
bool try_lock() {
  unsigned seen = serving.load(std::memory_order_acquire);
  if (ticket.compare_exchange_strong(seen, seen + 1, std::memory_order_acquire)) return true;
#ifndef FIXED
  serving.store(seen, std::memory_order_relaxed);  // The write-back of the expected value.
#endif
  return false;
}
void unlock() { serving.fetch_add(1, std::memory_order_release); }

void t0() {
  lock();
  balance += 1;
  unlock();
}
void t1() {
  if (!try_lock()) lock();
  balance += 1;
  unlock();
}
void finish() { assert(balance == 2); }

int main() {
  std::thread a(t0), b(t1);
  a.join();
  b.join();
  finish();
}
