// Mellor-Crummey and Scott, "Algorithms for Scalable Synchronization on Shared-Memory Multiprocessors"
// (1991): waiters form a list, and each spins on its own node. Nodes are named by process number.
#pragma once

#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

template <Orders Choice>
class BasicMcs : public Steps<BasicMcs<Choice>> {
  using Order = OrderNames<Choice>;

 public:
  explicit BasicMcs(int processes) : next_(processes), locked_(processes) {
    for (int p = 0; p < processes; ++p) next_[p].store(nobody);
    name(next_, "next", {{nobody, "NOBODY"}});
    name(locked_, "locked");
    name(tail_, "tail", {{nobody, "NOBODY"}});
  }

  void lock(int self) {
    // Relaxed, both: the exchange and the link publish them.
    next_[self].store(nobody, Order::relaxed);
    locked_[self].store(true, Order::relaxed);
    // Releases our node to the successor; acquires the predecessor's, or the last critical section.
    const int predecessor = tail_.exchange(self, Order::acq_rel);
    doorway();
    if (predecessor == nobody) return;
    // Release, with successor_of: orders our store to locked before the hand-off.
    next_[predecessor].store(self, Order::release);
    // Acquire, with the hand-off.
    while (locked_[self].load(Order::acquire)) spin();
  }

  void unlock(int self) {
    int successor = successor_of(self);
    if (successor == nobody) {
      int expected = self;
      // Release, with the next exchange: publishes the critical section.
      if (tail_.compare_exchange_strong(expected, nobody, Order::release)) return;
      while ((successor = successor_of(self)) == nobody) spin();
    }
    // Release, with the successor's spin: publishes the critical section.
    locked_[successor].store(false, Order::release);
  }

  bool try_lock(int self) {
    next_[self].store(nobody, Order::relaxed);
    int expected = nobody;
    // As the exchange in lock.
    return tail_.compare_exchange_strong(expected, self, Order::acq_rel);
  }

 private:
  static constexpr int nobody = -1;

  // Acquire, with the link. Were it relaxed, the successor's own store to locked could fall after the
  // hand-off in modification order, and it would spin for ever.
  int successor_of(int self) { return next_[self].load(Order::acquire); }

  PerProcess<Padded<int>> next_;
  PerProcess<Padded<bool>> locked_;
  Padded<int> tail_{nobody};
};

using Mcs = BasicMcs<Orders::seq_cst>;
using McsTuned = BasicMcs<Orders::tuned>;

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
