// Burns's one-bit algorithm, from Burns and Lynch, "Bounds on Shared Memory for Mutual Exclusion" (1993):
// yield to every lower process, and wait out every higher one.
#pragma once

#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

class Burns : public Steps<Burns> {
 public:
  explicit Burns(int processes) : flag_(processes) { name(flag_, "flag"); }

  void lock(int self) {
    for (;;) {
      while (has_lower_rival(self)) spin();
      flag_[self].store(true);
      if (!has_lower_rival(self)) break;
      flag_[self].store(false);
    }
    for (int j = self + 1; j < flag_.size(); ++j) {
      while (flag_[j].load()) spin();
    }
  }

  void unlock(int self) { flag_[self].store(false); }

  bool try_lock(int self) {
    flag_[self].store(true);
    for (int j = 0; j < flag_.size(); ++j) {
      if (j == self || !flag_[j].load()) continue;
      unlock(self);
      return false;
    }
    return true;
  }

 private:
  bool has_lower_rival(int self) {
    for (int j = 0; j < self; ++j) {
      if (flag_[j].load()) return true;
    }
    return false;
  }

  PerProcess<Padded<bool>> flag_;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
