// What the two coordinator algorithms of Bataller's "Two Mutual Exclusion Algorithms for Shared Memory"
// have in common: their variables and the coordinator's round.
#pragma once

#include <cstdint>
#include <turnstile/locks/coordinator.hpp>
#include <turnstile/locks/parts.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

template <class Self>
class GrantedLock : public Steps<Self> {
 public:
  explicit GrantedLock(int processes) : flag_(processes) {
    name(turn_, "turn", {{thinking, "THINKING"}});
    name(flag_, "flag", {{Flag::remainder, "REMAINDER"}, {Flag::waiting, "WAITING"}});
  }

  /// Offers the turn to each process in order. See start_coordinator.
  void coordinate(const stop_token& stop) {
    for (int p = 0; !stop.stop_requested(); p = (p + 1) % flag_.size()) {
      if (!this->steps().serve(p)) spin();
    }
  }

 protected:
  enum class Flag : std::uint8_t { remainder, waiting };
  static constexpr int thinking = -1;

  Padded<int> turn_{thinking};
  PerProcess<Padded<Flag>> flag_;
};

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
