// Bataller, "Two Mutual Exclusion Algorithms for Shared Memory", section 3: the leaving process picks the
// next, and when the turn is free the candidates elect one.
#pragma once

#include <cstdint>
#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

template <class Self, Orders Choice = Orders::seq_cst>
class SymmetricAlgorithm : public Steps<Self> {
  using Order = OrderNames<Choice>;
  using Steps<Self>::steps;

 public:
  explicit SymmetricAlgorithm(int processes) : flag_(processes) {
    name(turn_, "turn", {{thinking, "THINKING"}, {free, "FREE"}});
    name(flag_, "flag",
         {{Flag::remainder, "REMAINDER"}, {Flag::waiting, "WAITING"}, {Flag::candidate, "CANDIDATE"}});
  }

  void lock(int self) {
    // Sequentially consistent, with the exit scan: either the leaver sees this flag or we see THINKING.
    flag_[self].store(Flag::waiting);
    steps().await_decision();
    // Relaxed: coherence keeps this read, and the election's, at or after the one in await_decision.
    if (turn_.load(Order::relaxed) == free) stand_for_election(self);
    // Acquire, with the stores in hand_over: brings in the previous critical section.
    while (turn_.load(Order::acquire) != self) spin();
  }

  void unlock(int self) {
    steps().start_thinking();
    // Release, with the scans: whoever finds this flag lowered also finds the turn no longer free.
    flag_[self].store(Flag::remainder, Order::release);
    steps().hand_over(next_waiting(self));
  }

 protected:
  enum class Flag : std::uint8_t { remainder, waiting, candidate };
  static constexpr int thinking = -1;
  static constexpr int free = -2;

  void await_decision() {
    // Sequentially consistent, with start_thinking: the other half of the handshake in lock.
    while (turn_.load() == thinking) spin();
  }

  void stand_for_election(int self) {
    // Sequentially consistent, with the candidate scan: of two candidates, one sees the other.
    flag_[self].store(Flag::candidate);
    // Relaxed: the turn is read again before it is taken, and the flag is our own.
    while (turn_.load(Order::relaxed) == free && flag_[self].load(Order::relaxed) == Flag::candidate) {
      int candidates = 0;
      int lowest = -1;
      for (int j = flag_.size() - 1; j >= 0; --j) {
        // Sequentially consistent, with the store of CANDIDATE.
        if (flag_[j].load() == Flag::candidate) {
          ++candidates;
          lowest = j;
        }
      }
      if (steps().has_won(candidates)) steps().take_turn(self);
      // Release, with the candidate scan: a rival that sees us withdraw also sees the turn that we saw.
      if (steps().has_lost(self, lowest)) flag_[self].store(Flag::waiting, Order::release);
      spin();
    }
    // Release, with the candidate scan: a rival that sees us step down also sees that we took the turn.
    flag_[self].store(Flag::waiting, Order::release);
  }

  // Relaxed: the scan has acquired every earlier winner's store to the turn.
  bool has_won(int candidates) { return turn_.load(Order::relaxed) == free && candidates == 1; }

  // Relaxed: the next store to our flag publishes it.
  void take_turn(int self) { turn_.store(self, Order::relaxed); }

  // Relaxed: a stale FREE only costs another lap.
  bool has_lost(int self, int lowest) { return turn_.load(Order::relaxed) != free || lowest < self; }

  // Sequentially consistent, with await_decision: either the newcomer sees THINKING or we see its flag.
  void start_thinking() { turn_.store(thinking); }

  int scan_start(int self) { return self + 1; }

  int next_waiting(int self) {
    const int start = steps().scan_start(self);
    for (int offset = 0; offset < flag_.size(); ++offset) {
      const int j = (start + offset) % flag_.size();
      // Sequentially consistent, with the first store of WAITING.
      if (j != self && flag_[j].load() != Flag::remainder) return j;
    }
    return thinking;
  }

  // Release, both, with the next owner's reads of the turn: publishes the critical section.
  void hand_over(int next) {
    if (next == thinking) {
      turn_.store(free, Order::release);
    } else {
      turn_.store(next, Order::release);
    }
  }

  Padded<int> turn_{free};
  PerProcess<Padded<Flag>> flag_;
};

struct Symmetric : SymmetricAlgorithm<Symmetric> {
  using SymmetricAlgorithm::SymmetricAlgorithm;
};

struct SymmetricTuned : SymmetricAlgorithm<SymmetricTuned, Orders::tuned> {
  using SymmetricAlgorithm::SymmetricAlgorithm;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
