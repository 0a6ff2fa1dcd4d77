// expect: assertion
// A reader takes two separate loads for one snapshot, and pairs a live value with a key that was cleared
// since.
#include <atomic>
#include <cassert>
#include <thread>

std::atomic<int> key{0}, value{0};

void t0() {
  key.store(3);
  value.store(9);
  value.store(0);
  (void)key.load();
  key.store(0);
}
void t1() {
  const int v = value.load();
  const int k = key.load();
#ifdef FIXED
  if (value.load() != v) return;
#endif
  assert(v == 0 || k == 3);
}

int main() {
  std::thread a(t0), b(t1);
  a.join();
  b.join();
}
