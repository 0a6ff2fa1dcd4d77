// The test-and-set lock: swap until the old value says that it was free.
#pragma once

#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

class Tas : public Steps<Tas> {
 public:
  explicit Tas(int /*processes*/) { name(held_, "held"); }

  void lock(int /*self*/) {
    while (held_.exchange(true)) spin();
  }

  void unlock(int /*self*/) { held_.store(false); }

  bool try_lock(int /*self*/) { return !held_.exchange(true); }

 private:
  Padded<bool> held_;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
