// The stack and the ring of the C files, as registered subjects. With CONTAINER set to one of the classes, it
// is a program on std::thread instead.
#include <array>
#include <cassert>
#include <thread>
#include <turnstile/turnstile.hpp>
#include <vector>

namespace {

using enum std::memory_order;

class Stack {
 public:
  bool put(int value) {
    Node* const made = new Node;
    made->value.write(value);
    Node* old = top_.load(relaxed);
    do made->next.store(old, relaxed);
    while (!top_.compare_exchange_weak(old, made, release, relaxed));
    return true;
  }

  int get() {
    for (;;) {
      Node* old = top_.load(acquire);
      if (old == nullptr) return 0;
      if (top_.compare_exchange_weak(old, old->next.load(relaxed), relaxed)) return old->value.read();
    }
  }

 private:
  struct Node {
    turnstile::var<int> value;
    turnstile::atomic<Node*> next;
  };

  turnstile::atomic<Node*> top_;
};

class Ring {
 public:
  Ring() { turns_[1].store(1, relaxed); }

  bool put(int value) {
    for (unsigned at = in_.load(relaxed);;) {
      const auto ahead = static_cast<int>(turns_[at % size].load(acquire) - at);
      if (ahead < 0) return false;
      if (ahead > 0) {
        at = in_.load(relaxed);
      } else if (in_.compare_exchange_weak(at, at + 1, relaxed)) {
        data_[at % size].write(value);
        turns_[at % size].store(at + 1, release);
        return true;
      }
    }
  }

  int get() {
    for (unsigned at = out_.load(relaxed);;) {
      const auto ahead = static_cast<int>(turns_[at % size].load(acquire) - (at + 1));
      if (ahead < 0) return 0;
      if (ahead > 0) {
        at = out_.load(relaxed);
      } else if (out_.compare_exchange_weak(at, at + 1, relaxed)) {
        const int value = data_[at % size].read();
        turns_[at % size].store(at + size, release);
        return value;
      }
    }
  }

 private:
  static constexpr unsigned size = 2;

  std::array<turnstile::atomic<unsigned>, size> turns_;
  std::array<turnstile::var<int>, size> data_;
  turnstile::atomic<unsigned> in_;
  turnstile::atomic<unsigned> out_;
};

/// Each process puts and then gets. Nothing may be lost.
template <class Container>
class Balance {
 public:
  explicit Balance(int processes) : balances_(static_cast<std::size_t>(processes)) {}

  void run(int self) {
    const int mine = 1 << (3 * self);
    const int given = container_.put(mine) ? mine : 0;
    balances_[static_cast<std::size_t>(self)].write(given - container_.get());
  }

  void finish() {
    int sum = 0;
    for (const turnstile::var<int>& balance : balances_) sum += balance.read();
    for (std::size_t left = balances_.size(); left > 0; --left) sum -= container_.get();
    assert(sum == 0);
  }

 private:
  Container container_;
  std::vector<turnstile::var<int>> balances_;
};

}  // namespace

#ifdef CONTAINER
int main() {
  Balance<CONTAINER> balance(N);
  std::vector<std::thread> threads;
  for (int self = 0; self < N; ++self) threads.emplace_back([&balance, self] { balance.run(self); });
  for (std::thread& thread : threads) thread.join();
  balance.finish();
}
#else
TURNSTILE_TEST(Balance<Stack>, "stack");
TURNSTILE_TEST(Balance<Ring>, "ring");
#endif
