// Puts a run before the axioms.
#pragma once

#include <optional>
#include <span>
#include <utility>

#include "replay/execution.hpp"

namespace turnstile::replay {

/// Whether RC11 allows these events. Their orders may differ from the ones that they ran with.
bool is_allowed(std::span<const Event> events);

/// Whether no thread that is asleep at the end was owed a wake-up. It is owed one by a notification whose
/// thread knows of a later store than the sleeper read, unless that is a `notify_one` that woke another such.
bool may_stay_asleep(std::span<const Event> events);

std::optional<std::pair<EventId, EventId>> racing_pair(std::span<const Event> events);

/// Whether `earlier` still does not happen before `later`.
bool are_unordered(std::span<const Event> events, const Party& earlier, const Party& later);

/// The load and the store of a load-buffering race.
std::optional<std::pair<EventId, EventId>> buffering_pair(std::span<const Event> events);

/// Whether each thread that could go on at some point of the loop takes a step in it.
bool is_fair_to_all(const Execution& execution, std::span<const Event> loop);

}  // namespace turnstile::replay
