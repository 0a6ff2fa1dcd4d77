// expect: data-race|crash|assertion
// A hazard pointer is published with release only, so the reclaimer can miss it and free the node in use.
#include <atomic>
#include <cassert>
#include <thread>

struct Node {
  int payload;
};
std::atomic<Node*> current{new Node{1}};
std::atomic<Node*> hazard{nullptr};

void t0() {
  Node* node;
  do {
    node = current.load(std::memory_order_relaxed);
#ifdef FIXED
    hazard.store(node, std::memory_order_seq_cst);
  } while (current.load(std::memory_order_seq_cst) != node);
#else
    hazard.store(node, std::memory_order_release);
  } while (current.load(std::memory_order_acquire) != node);
#endif
  const int seen = node->payload;
  hazard.store(nullptr, std::memory_order_release);
  assert(seen == 1 || seen == 2);
}
void t1() {
  Node* old = current.exchange(new Node{2});
  while (hazard.load() == old) {
  }
  delete old;
}
void finish() { delete current.load(); }

int main() {
  std::thread a(t0), b(t1);
  a.join();
  b.join();
  finish();
}
