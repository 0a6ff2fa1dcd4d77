// Peterson, "Myths About the Mutual Exclusion Problem" (1981): of two rivals, the last to defer waits.
#pragma once

#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

class Peterson : public Steps<Peterson> {
 public:
  static constexpr int min_processes = 2;
  static constexpr int max_processes = 2;

  explicit Peterson(int /*processes*/ = 2) {
    name(wants_, "wants");
    name(victim_, "victim");
  }

  void lock(int self) {
    wants_[self].store(true);
    victim_.store(self);
    doorway();
    while (wants_[1 - self].load() && victim_.load() == self) spin();
  }

  void unlock(int self) { wants_[self].store(false); }

  bool try_lock(int self) {
    wants_[self].store(true);
    if (!wants_[1 - self].load()) return true;
    unlock(self);
    return false;
  }

 private:
  Padded<bool> wants_[2];
  Padded<int> victim_;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
