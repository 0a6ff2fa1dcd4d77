// Treiber's stack over a fixed pool. Each process takes nodes, uses them as its own, and gives them back.

#include <cstdint>
#include <turnstile/turnstile.hpp>

template <bool CountsChanges>
class Treiber {
 public:
  static constexpr int max_processes = 3;

  explicit Treiber(int /*processes*/) {
    for (std::uint32_t node = 0; node < pool; ++node) push(node);
  }

  void run(int self) {
    const std::uint32_t first = take();
    const std::uint32_t second = self == 0 ? take() : nothing;
    give_back(first);
    give_back(second);
  }

  void finish() {
    std::uint32_t length = 0;
    for (std::uint32_t node = top_.load() % version; node != nothing && length <= pool; ++length)
      node = next_[node].load();
    TURNSTILE_ASSERT(length == pool);
  }

 private:
  static constexpr std::uint32_t pool = 3;
  static constexpr std::uint32_t nothing = 9;
  static constexpr std::uint32_t version = 10;  // The top is a node plus a multiple of this.

  static std::uint32_t replace(std::uint32_t top, std::uint32_t node) {
    return CountsChanges ? ((top / version + 1) * version) + node : node;
  }

  void push(std::uint32_t node) {
    std::uint32_t top = top_.load(std::memory_order_relaxed);
    do {
      next_[node].store(top % version, std::memory_order_relaxed);
    } while (!top_.compare_exchange_strong(top, replace(top, node), std::memory_order_release,
                                           std::memory_order_relaxed));
  }

  std::uint32_t pop() {
    std::uint32_t top = top_.load(std::memory_order_acquire);
    while (top % version != nothing) {
      const std::uint32_t next = next_[top % version].load(std::memory_order_relaxed);
      if (top_.compare_exchange_weak(top, replace(top, next), std::memory_order_acquire)) break;
    }
    return top % version;
  }

  std::uint32_t take() {
    const std::uint32_t node = pop();
    if (node == nothing) return node;
    const bool was_taken = taken_[node].exchange(true, std::memory_order_relaxed);
    TURNSTILE_ASSERT(!was_taken);
    return node;
  }

  void give_back(std::uint32_t node) {
    if (node == nothing) return;
    taken_[node].store(false, std::memory_order_relaxed);
    push(node);
  }

  turnstile::atomic<std::uint32_t> top_{nothing};
  turnstile::atomic<std::uint32_t> next_[pool];
  turnstile::atomic<bool> taken_[pool];
};

TURNSTILE_TEST(Treiber<true>, "treiber");
// ABA: the same node is on top again, so a stale `next` is installed.
TURNSTILE_TEST(Treiber<false>, "treiber-aba");
