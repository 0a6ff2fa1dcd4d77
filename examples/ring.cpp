// A ring buffer for one producer and one consumer.

#include <turnstile/turnstile.hpp>

template <std::memory_order FreeSlot>
class Ring {
 public:
  static constexpr int min_processes = 2;
  static constexpr int max_processes = 2;

  explicit Ring(int /*processes*/) {}

  void run(int self) {
    for (int item = 1; item <= 4; ++item) {
      if (self == 0) {
        push(item);
      } else {
        TURNSTILE_ASSERT(pop() == item);
      }
    }
  }

 private:
  static constexpr unsigned capacity = 2;

  void push(int item) {
    const unsigned tail = tail_.load(std::memory_order_relaxed);
    while (tail - head_.load(std::memory_order_acquire) == capacity) turnstile::spin();
    slots_[tail % capacity].write(item);
    tail_.store(tail + 1, std::memory_order_release);
  }

  int pop() {
    const unsigned head = head_.load(std::memory_order_relaxed);
    while (tail_.load(std::memory_order_acquire) == head) turnstile::spin();
    const int item = slots_[head % capacity].read();
    head_.store(head + 1, FreeSlot);
    return item;
  }

  turnstile::var<int> slots_[capacity];
  turnstile::atomic<unsigned> head_{0};
  turnstile::atomic<unsigned> tail_{0};
};

TURNSTILE_TEST(Ring<std::memory_order_release>, "ring");
// "The consumer only reads, so it has nothing to publish": its read now races with the slot's next write.
TURNSTILE_TEST(Ring<std::memory_order_relaxed>, "ring-relaxed-head");
