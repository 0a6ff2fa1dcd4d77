// The ticket lock, as in Mellor-Crummey and Scott, "Algorithms for Scalable Synchronization on
// Shared-Memory Multiprocessors" (1991): draw a number and wait for it to be served.
#pragma once

#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

class Ticket : public Steps<Ticket> {
 public:
  explicit Ticket(int /*processes*/) {
    name(next_, "next");
    name(serving_, "serving");
  }

  void lock(int /*self*/) {
    const unsigned mine = next_.fetch_add(1);
    while (serving_.load() != mine) spin();
  }

  void unlock(int /*self*/) { serving_.store(serving_.load() + 1); }

  bool try_lock(int /*self*/) {
    unsigned served = serving_.load();
    return next_.compare_exchange_strong(served, served + 1);
  }

 private:
  Padded<unsigned> next_;
  Padded<unsigned> serving_;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
