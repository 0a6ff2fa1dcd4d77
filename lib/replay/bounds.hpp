// Where an engine that runs whole executions cuts one off, and what it makes of that.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/result.hpp"
#include "replay/execution.hpp"

namespace turnstile::replay {

struct Bounds {
  Bounds(const Settings& settings, const runtime::Machine& machine);

  std::size_t entries;  // Stands in for unlimited rounds.
  std::size_t steps;
};

/// A step limit proves nothing: an execution that reaches one is a hang only if `settle` finds its cycle.
class Stalls {
 public:
  explicit Stalls(const Settings& settings) : settings_(settings) {}

  /// Counts a stalled execution. After many that were not hangs, only a few more are looked at.
  bool is_worth_a_look();
  /// Returns a safety violation, if it comes across one. A hang is kept for the end, since those come first.
  std::optional<Schedule> look_at(Execution& execution);
  [[nodiscard]] const std::optional<Schedule>& hang() const { return hang_; }

  /// Counts an execution that is complete. Returns a leak or a deadlock that is left at its end.
  std::optional<Schedule> look_at_end(Execution& execution);
  void count_ending() { has_any_ended_ = true; }
  [[nodiscard]] bool has_any_ended() const { return has_any_ended_; }

  /// For runs that have met no violation: sets the verdict, and adds what limited them.
  void conclude(const Bounds& bounds, Result& result) const;

 private:
  const Settings& settings_;
  std::uint64_t count_ = 0;
  bool has_any_ended_ = false;
  std::optional<Schedule> hang_;
};

}  // namespace turnstile::replay
