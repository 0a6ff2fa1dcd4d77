// Bataller, "Two Mutual Exclusion Algorithms for Shared Memory", section 1: a coordinator grants the turn
// round-robin, and the leaving process resets it.
#pragma once

#include <turnstile/locks/granted.hpp>
#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

template <class Self, Orders Choice = Orders::seq_cst>
class AsymmetricAlgorithm : public GrantedLock<Self> {
  using Base = GrantedLock<Self>;
  using Order = OrderNames<Choice>;
  friend Base;

 public:
  using Base::Base;

  void lock(int self) {
    // Relaxed: the flag publishes no data, and the coordinator sees it sooner or later.
    flag_[self].store(Flag::waiting, Order::relaxed);
    // Acquire, with the coordinator's grant: brings in the previous critical section.
    while (turn_.load(Order::acquire) != self) spin();
  }

  void unlock(int self) {
    // Relaxed: the release below publishes it.
    flag_[self].store(Flag::remainder, Order::relaxed);
    // Release, with the coordinator's wait: publishes the critical section and the lowered flag.
    turn_.store(thinking, Order::release);
  }

 protected:
  using Base::flag_, Base::thinking, Base::turn_;
  using typename Base::Flag;

  bool serve(int p) {
    // Relaxed: the wait below has already acquired p's last REMAINDER, so WAITING is a new request.
    if (flag_[p].load(Order::relaxed) != Flag::waiting) return false;
    // Release, with the entry wait: passes on what the last leaver published.
    turn_.store(p, Order::release);
    // Acquire, with the leaver's store of THINKING.
    while (turn_.load(Order::acquire) != thinking) spin();
    return true;
  }
};

struct Asymmetric : AsymmetricAlgorithm<Asymmetric> {
  using AsymmetricAlgorithm::AsymmetricAlgorithm;
};

struct AsymmetricTuned : AsymmetricAlgorithm<AsymmetricTuned, Orders::tuned> {
  using AsymmetricAlgorithm::AsymmetricAlgorithm;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
