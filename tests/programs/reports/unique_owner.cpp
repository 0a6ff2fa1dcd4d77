// expect: data-race
// The test for being the only owner reads the count relaxed, so the last owner's write races with the other's
// use.
#include <atomic>
#include <cassert>
#include <thread>

struct Box {
  std::atomic<int> owners{2};
  int content = 0;
};
Box* box = new Box;

void drop() {
  if (box->owners.fetch_sub(1, std::memory_order_release) != 1) return;
  std::atomic_thread_fence(std::memory_order_acquire);
  delete box;
}

void t0() {
  box->content += 1;
  drop();
}
void t1() {
#ifdef FIXED
  while (box->owners.load(std::memory_order_acquire) != 1) {
  }
#else
  while (box->owners.load(std::memory_order_relaxed) != 1) {
  }
#endif
  box->content += 1;
  assert(box->content == 2);
  drop();
}

int main() {
  std::thread a(t0), b(t1);
  a.join();
  b.join();
}
