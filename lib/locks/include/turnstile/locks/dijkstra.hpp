// Dijkstra, "Solution of a Problem in Concurrent Programming Control" (1965): take the turn from an idle
// owner, then check that nobody else has got as far.
#pragma once

#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

class Dijkstra : public Steps<Dijkstra> {
 public:
  explicit Dijkstra(int processes) : interested_(processes), entering_(processes) {
    name(interested_, "interested");
    name(entering_, "entering");
    name(turn_, "turn");
  }

  void lock(int self) {
    interested_[self].store(true);
    for (;; spin()) {
      if (turn_.load() != self) {
        entering_[self].store(false);
        if (!interested_[turn_.load()].load()) turn_.store(self);
      } else {
        entering_[self].store(true);
        if (is_alone(self)) return;
      }
    }
  }

  void unlock(int self) {
    entering_[self].store(false);
    interested_[self].store(false);
  }

  bool try_lock(int self) {
    entering_[self].store(true);
    if (is_alone(self)) return true;
    unlock(self);
    return false;
  }

 private:
  bool is_alone(int self) {
    for (int j = 0; j < entering_.size(); ++j) {
      if (j != self && entering_[j].load()) return false;
    }
    return true;
  }

  PerProcess<Padded<bool>> interested_;
  PerProcess<Padded<bool>> entering_;
  Padded<int> turn_;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
