// Judges graphs: those that can grow no further, and those that have just run into something.
#pragma once

#include <functional>
#include <optional>

#include "core/schedule.hpp"
#include "engines/graphs/run_state.hpp"

namespace turnstile::graphs {

/// What one pass over all graphs has found.
struct Tally {
  std::uint64_t graphs = 0;
  std::uint64_t executions = 0;
  std::uint64_t abandoned = 0;
  SiteId cut_at = none;               // A loop at which the bound on spins ended a thread.
  bool leaves_blocked = false;        // The program may end while a thread waits.
  std::optional<Schedule> violation;  // Of safety.
  std::optional<Schedule> hang;       // Up to where the threads are stuck.
  std::optional<Schedule> buffering;
};

/// A fresh atomic has raced, so it must not be taken for plain.
struct Unhidden : std::exception {};

class Judge {
 public:
  Judge(RunState& state, const Settings& settings) : state_(state), settings_(settings) {}

  /// The last step has had a mishap, or has brought its thread to a fatal action.
  void failed(Tally& tally) const;
  void ended(Tally& tally) const;
  /// The last step is a new write.
  void wrote(Tally& tally) const;

  /// Called with each complete execution.
  std::function<void(const RunState&)> on_complete;

 private:
  enum class Standing : std::uint8_t { done, stuck, asleep, behind, cut };

  [[nodiscard]] Standing standing_of(ThreadId thread) const;
  [[nodiscard]] bool has_lock_cycle() const;
  void completed(Tally& tally) const;
  [[nodiscard]] bool rests_on_allowed_race() const;
  [[nodiscard]] bool escapes(EventId load, memory::Clock causes) const;

  RunState& state_;
  const Settings& settings_;
};

}  // namespace turnstile::graphs
