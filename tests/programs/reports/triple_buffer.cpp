// expect: data-race
// Each side of a triple buffer swaps with a one-sided order, so a recycled slot is written while still being
// read.
#include <atomic>
#include <cassert>
#include <thread>

constexpr int fresh = 4;
std::atomic<int> middle{1};
int back = 0, front = 2;
int slots[3]{};

void publish(int v) {
  slots[back] = v;
#ifdef FIXED
  back = middle.exchange(back | fresh, std::memory_order_acq_rel) & 3;
#else
  back = middle.exchange(back | fresh, std::memory_order_release) & 3;
#endif
}
int latest() {
  if (middle.load(std::memory_order_relaxed) & fresh) {
#ifdef FIXED
    front = middle.exchange(front, std::memory_order_acq_rel) & 3;
#else
    front = middle.exchange(front, std::memory_order_acquire) & 3;
#endif
  }
  return slots[front];
}

void t0() {
  publish(1);
  publish(2);
  publish(3);
}
void t1() {
  const int a = latest();
  const int b = latest();
  assert(a <= b);
}

int main() {
  std::thread a(t0), b(t1);
  a.join();
  b.join();
}
