// Lamport, "A New Solution of Dijkstra's Concurrent Programming Problem" (1974): take a number above all
// others, and wait for every lower one.
#pragma once

#include <algorithm>
#include <cstdint>
#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

class Bakery : public Steps<Bakery> {
 public:
  explicit Bakery(int processes) : choosing_(processes), number_(processes) {
    name(choosing_, "choosing");
    name(number_, "number");
  }

  void lock(int self) {
    choosing_[self].store(true);
    std::uint64_t mine = 1;
    for (int j = 0; j < number_.size(); ++j) {
      if (j != self) mine = std::max(mine, number_[j].load() + 1);
    }
    number_[self].store(mine);
    choosing_[self].store(false);
    doorway();
    for (int j = 0; j < number_.size(); ++j) {
      if (j == self) continue;
      while (choosing_[j].load()) spin();
      while (is_ahead(j, self, mine)) spin();
    }
  }

  void unlock(int self) { number_[self].store(0); }

  /// Takes the lowest number, which needs no choosing, and keeps it only if nobody else has or is picking
  /// one.
  bool try_lock(int self) {
    number_[self].store(1);
    for (int j = 0; j < number_.size(); ++j) {
      if (j == self || (!choosing_[j].load() && number_[j].load() == 0)) continue;
      unlock(self);
      return false;
    }
    return true;
  }

 private:
  bool is_ahead(int j, int self, std::uint64_t mine) {
    const std::uint64_t theirs = number_[j].load();
    return theirs != 0 && (theirs < mine || (theirs == mine && j < self));
  }

  PerProcess<Padded<bool>> choosing_;
  PerProcess<Padded<std::uint64_t>> number_;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
