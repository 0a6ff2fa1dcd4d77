// expect: hang
// A writer enters only when it happens to see no reader, so a polling reader can keep it out for ever.
#include <atomic>
#include <cassert>
#include <thread>

constexpr unsigned writer = 1, reader = 2;
std::atomic<unsigned> state{0};
bool ready = false;

void t0() {
  for (bool seen_ready = false; !seen_ready;) {
    unsigned seen = state.load();
    if ((seen & writer) || !state.compare_exchange_strong(seen, seen + reader)) continue;
    seen_ready = ready;
    state.fetch_sub(reader);
  }
}
void t1() {
#ifdef FIXED
  state.fetch_or(writer);
  while (state.load() != writer) {
  }
#else
  for (unsigned idle = 0; !state.compare_exchange_strong(idle, writer);) idle = 0;
#endif
  ready = true;
  state.fetch_sub(writer);
}

int main() {
  std::thread a(t0), b(t1);
  a.join();
  b.join();
}
