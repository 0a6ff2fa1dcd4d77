// Lamport, "A Fast Mutual Exclusion Algorithm" (1987), algorithm 2: seven accesses when nobody competes.
#pragma once

#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

class LamportFast : public Steps<LamportFast> {
 public:
  explicit LamportFast(int processes) : busy_(processes) {
    name(busy_, "busy");
    name(x_, "x", {{nobody, "NOBODY"}});
    name(y_, "y", {{nobody, "NOBODY"}});
  }

  void lock(int self) {
    while (!attempt(self)) {
      while (y_.load() != nobody) spin();
    }
  }

  void unlock(int self) {
    y_.store(nobody);
    busy_[self].store(false);
  }

 private:
  static constexpr int nobody = -1;

  bool attempt(int self) {
    busy_[self].store(true);
    x_.store(self);
    if (y_.load() != nobody) {
      busy_[self].store(false);
      return false;
    }
    y_.store(self);
    if (x_.load() == self) return true;
    busy_[self].store(false);
    for (int j = 0; j < busy_.size(); ++j) {
      while (busy_[j].load()) spin();
    }
    return y_.load() == self;
  }

  PerProcess<Padded<bool>> busy_;
  Padded<int> x_{nobody};
  Padded<int> y_{nobody};
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
