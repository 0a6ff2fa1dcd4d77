// A queue for one producer and one consumer, with a fault. It knows nothing of turnstile.
#include <array>
#include <atomic>
#include <cassert>
#include <thread>

class Queue {
 public:
  void push(int item) {
    const unsigned tail = tail_.load();
    while (tail - head_.load() == slots_.size()) std::this_thread::yield();
    tail_.store(tail + 1);
    slots_[tail % slots_.size()] = item;
  }

  int pop() {
    const unsigned head = head_.load();
    while (tail_.load() == head) std::this_thread::yield();
    const int item = slots_[head % slots_.size()];
    head_.store(head + 1);
    return item;
  }

 private:
  std::array<int, 2> slots_{};
  std::atomic<unsigned> head_{0};
  std::atomic<unsigned> tail_{0};
};

int main() {
  Queue queue;
  std::thread producer([&] {
    for (int item = 1; item <= 3; ++item) queue.push(item);
  });
  for (int item = 1; item <= 3; ++item) {
    const int taken = queue.pop();
    assert(taken == item);
  }
  producer.join();
}
