// Bataller, "Two Mutual Exclusion Algorithms for Shared Memory", section 2: as the asymmetric algorithm,
// but only the coordinator writes the turn.
#pragma once

#include <turnstile/locks/granted.hpp>
#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

template <class Self, Orders Choice = Orders::seq_cst>
class SingleWriterAlgorithm : public GrantedLock<Self> {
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
    // Release, with the coordinator's wait for REMAINDER: publishes the critical section.
    flag_[self].store(Flag::remainder, Order::release);
    this->steps().await_revocation(self);
  }

 protected:
  using Base::flag_, Base::thinking, Base::turn_;
  using typename Base::Flag;

  /// Keeps the process from entering again on its old turn. The paper prints this condition negated; its
  /// prose asks for what is written here.
  void await_revocation(int self) {
    // Acquire, with the revocation: or the next WAITING could pass this load, which is load buffering.
    while (turn_.load(Order::acquire) == self) spin();
  }

  bool serve(int p) {
    // Relaxed: the wait below has already read p's last REMAINDER, so WAITING is a new request.
    if (flag_[p].load(Order::relaxed) != Flag::waiting) return false;
    // Release, with the entry wait: passes on what the last leaver published.
    turn_.store(p, Order::release);
    // Acquire, with the leaver's store of REMAINDER.
    while (flag_[p].load(Order::acquire) != Flag::remainder) spin();
    // Release, with await_revocation.
    turn_.store(thinking, Order::release);
    return true;
  }
};

struct SingleWriter : SingleWriterAlgorithm<SingleWriter> {
  using SingleWriterAlgorithm::SingleWriterAlgorithm;
};

struct SingleWriterTuned : SingleWriterAlgorithm<SingleWriterTuned, Orders::tuned> {
  using SingleWriterAlgorithm::SingleWriterAlgorithm;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
