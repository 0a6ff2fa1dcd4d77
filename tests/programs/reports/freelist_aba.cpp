// expect: data-race|assertion
// A free list's head has a tag that is never advanced, so a pop can install a successor that is in use.
#include <atomic>
#include <cassert>
#include <cstdint>
#include <thread>

struct Head {
  std::uint32_t block, tag;
};
constexpr std::uint32_t none = 2;
std::atomic<Head> head{Head{0, 0}};
std::atomic<std::uint32_t> next[2]{1, none};
int users[2]{};

Head after(Head old, std::uint32_t block) {
#ifdef FIXED
  return Head{block, old.tag + 1};
#else
  return Head{block, old.tag};
#endif
}
std::uint32_t pop() {
  Head old = head.load();
  while (old.block != none && !head.compare_exchange_weak(old, after(old, next[old.block].load()))) {
  }
  return old.block;
}
void push(std::uint32_t block) {
  Head old = head.load();
  do next[block].store(old.block);
  while (!head.compare_exchange_weak(old, after(old, block)));
}
void use(std::uint32_t block) {
  users[block] += 1;
  assert(users[block] == 1);
}

void t0() {
  const auto block = pop();
  if (block != none) use(block);
  const auto another = pop();
  if (another != none) use(another);
}
void t1() {
  const auto a = pop();
  const auto b = pop();
  if (a != none) push(a);
  if (b != none) use(b);
}

int main() {
  std::thread a(t0), b(t1);
  a.join();
  b.join();
}
