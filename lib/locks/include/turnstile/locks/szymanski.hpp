// Szymanski, "A Simple Solution to Lamport's Concurrent Programming Problem with Linear Wait" (1988): a
// group gathers in a waiting room, shuts the door, and goes through lowest first. Every scan runs upwards.
#pragma once

#include <cstdint>
#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

class Szymanski : public Steps<Szymanski> {
 public:
  explicit Szymanski(int processes) : flag_(processes) {
    name(flag_, "flag",
         {{Flag::outside, "OUTSIDE"},
          {Flag::knocking, "KNOCKING"},
          {Flag::seated, "SEATED"},
          {Flag::in_door, "IN_DOOR"},
          {Flag::door_shut, "DOOR_SHUT"}});
  }

  void lock(int self) {
    flag_[self].store(Flag::knocking);
    for (int j = 0; j < flag_.size(); ++j) {
      while (flag_[j].load() >= Flag::in_door) spin();
    }
    flag_[self].store(Flag::in_door);
    if (anyone_is(Flag::knocking)) {
      flag_[self].store(Flag::seated);
      while (!anyone_is(Flag::door_shut)) spin();
    }
    flag_[self].store(Flag::door_shut);
    for (int j = 0; j < self; ++j) {
      while (flag_[j].load() >= Flag::seated) spin();
    }
  }

  void unlock(int self) {
    for (int j = self + 1; j < flag_.size(); ++j) {
      while (is_coming_in(flag_[j].load())) spin();
    }
    flag_[self].store(Flag::outside);
  }

 private:
  enum class Flag : std::uint8_t { outside, knocking, seated, in_door, door_shut };

  static bool is_coming_in(Flag flag) { return flag == Flag::seated || flag == Flag::in_door; }

  bool anyone_is(Flag flag) {
    for (int j = 0; j < flag_.size(); ++j) {
      if (flag_[j].load() == flag) return true;
    }
    return false;
  }

  PerProcess<Padded<Flag>> flag_;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
