// Eisenberg and McGuire, "Further Comments on Dijkstra's Concurrent Programming Control Problem" (1972):
// priority runs round the ring from the turn, which the leaver passes on.
#pragma once

#include <cstdint>
#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

class EisenbergMcGuire : public Steps<EisenbergMcGuire> {
 public:
  explicit EisenbergMcGuire(int processes) : flag_(processes) {
    name(flag_, "flag", {{Flag::idle, "IDLE"}, {Flag::waiting, "WAITING"}, {Flag::active, "ACTIVE"}});
    name(turn_, "turn");
  }

  void lock(int self) {
    do {
      flag_[self].store(Flag::waiting);
      for (int j = turn_.load(); j != self; spin())
        j = flag_[j].load() == Flag::idle ? after(j) : turn_.load();
      flag_[self].store(Flag::active);
    } while (!is_alone(self) || !may_take_turn(self));
    turn_.store(self);
  }

  void unlock(int self) {
    int next = after(self);
    while (flag_[next].load() == Flag::idle) next = after(next);
    turn_.store(next);
    flag_[self].store(Flag::idle);
  }

  bool try_lock(int self) {
    flag_[self].store(Flag::active);
    if (is_alone(self)) return true;
    flag_[self].store(Flag::idle);
    return false;
  }

 private:
  enum class Flag : std::uint8_t { idle, waiting, active };

  [[nodiscard]] int after(int j) const { return (j + 1) % flag_.size(); }

  bool is_alone(int self) {
    for (int j = 0; j < flag_.size(); ++j) {
      if (j != self && flag_[j].load() == Flag::active) return false;
    }
    return true;
  }

  bool may_take_turn(int self) {
    const int owner = turn_.load();
    return owner == self || flag_[owner].load() == Flag::idle;
  }

  PerProcess<Padded<Flag>> flag_;
  Padded<int> turn_;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
