// From a graph to a schedule.
#pragma once

#include <optional>
#include <span>

#include "core/schedule.hpp"
#include "engines/graphs/run_state.hpp"
#include "memory/axioms.hpp"

namespace turnstile::graphs {

/// One step of a schedule in the making.
struct Turn {
  EventId event = 0;
  std::optional<std::uint32_t> sleeps_at;  // It is an earlier try of this wait, which slept on this store.
  std::uint64_t woken = 0;
};

/// All events, in the order of the list.
std::vector<Turn> all_turns(const RunState& state);
/// Those that `ends` depend on.
std::vector<Turn> turns_up_to(const RunState& state, std::span<const EventId> ends);

Schedule schedule_of(const RunState& state, Kind kind, std::span<const Turn> turns);

/// An order of all events in which the threads that sleep in `wait` are never owed a wake-up, if there is
/// one. Each `notify_one` that could wake one of them must go to another wait instead, which is then shown
/// asleep.
std::optional<std::vector<Turn>> turns_leaving_asleep(const RunState& state,
                                                      std::span<const EventId> sleepers);

memory::Graph axiomatic_graph(const RunState& state);

}  // namespace turnstile::graphs
