// Searches that keep their paths, to turn "there is a violation" into a shortest schedule.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "engines/states/fair_cycles.hpp"

namespace turnstile::states {

Schedule make_schedule(const System& system, Kind kind, std::vector<Move> moves,
                       const std::optional<std::vector<Move>>& cycle = {});

/// Gives up after `cap` states.
std::optional<Schedule> find_safety_violation(System& system, Budget& budget, std::uint64_t cap);

/// The fair cycles without an entry that can be reached from the lingering states of a sweep.
class Hangs {
 public:
  Hangs(System& system, Budget& budget, std::span<const Word> lingering, std::uint64_t cap);

  [[nodiscard]] bool exist() const;
  [[nodiscard]] Schedule shortest();
  [[nodiscard]] Gaps& gaps() { return loops_.gaps(); }

 private:
  System& system_;
  Budget& budget_;
  std::size_t roots_;
  Graph loops_;
  FairCycles cycles_;
};

}  // namespace turnstile::states
