// Test-and-test-and-set, from Rudolph and Segall, "Dynamic Decentralized Cache Schemes for MIMD Parallel
// Processors" (1984): wait by reading, and swap only when the lock looks free.
#pragma once

#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

class Ttas : public Steps<Ttas> {
 public:
  explicit Ttas(int /*processes*/) { name(held_, "held"); }

  void lock(int /*self*/) {
    while (held_.load() || held_.exchange(true)) spin();
  }

  void unlock(int /*self*/) { held_.store(false); }

  bool try_lock(int /*self*/) { return !held_.load() && !held_.exchange(true); }

 private:
  Padded<bool> held_;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
