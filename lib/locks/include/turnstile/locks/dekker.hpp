// Dekker's algorithm, from Dijkstra's "Cooperating Sequential Processes" (1965): on a collision, the
// process without the turn backs off until it gets it.
#pragma once

#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

class Dekker : public Steps<Dekker> {
 public:
  static constexpr int min_processes = 2;
  static constexpr int max_processes = 2;

  explicit Dekker(int /*processes*/ = 2) {
    name(wants_, "wants");
    name(turn_, "turn");
  }

  void lock(int self) {
    wants_[self].store(true);
    while (wants_[1 - self].load()) {
      if (turn_.load() != self) {
        wants_[self].store(false);
        while (turn_.load() != self) spin();
        wants_[self].store(true);
      }
      spin();
    }
  }

  void unlock(int self) {
    turn_.store(1 - self);
    wants_[self].store(false);
  }

 private:
  Padded<bool> wants_[2];
  Padded<int> turn_;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
