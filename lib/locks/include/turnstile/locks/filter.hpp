// Peterson's algorithm for N processes (1981): each of N - 1 levels holds one process back.
#pragma once

#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

class Filter : public Steps<Filter> {
 public:
  explicit Filter(int processes) : level_(processes), victim_(processes) {
    name(level_, "level");
    name(victim_, "victim");
  }

  void lock(int self) {
    for (int level = 1; level < level_.size(); ++level) {
      level_[self].store(level);
      victim_[level].store(self);
      while (has_rival(self, level) && victim_[level].load() == self) spin();
    }
  }

  void unlock(int self) { level_[self].store(0); }

  bool try_lock(int self) {
    level_[self].store(level_.size() - 1);
    if (!has_rival(self, 1)) return true;
    unlock(self);
    return false;
  }

 private:
  bool has_rival(int self, int level) {
    for (int j = 0; j < level_.size(); ++j) {
      if (j != self && level_[j].load() >= level) return true;
    }
    return false;
  }

  PerProcess<Padded<int>> level_;
  PerProcess<Padded<int>> victim_;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
