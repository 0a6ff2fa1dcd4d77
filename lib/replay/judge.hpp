// Puts a run before the axioms.
#pragma once

#include <optional>
#include <span>
#include <utility>

#include "replay/execution.hpp"

namespace turnstile::replay {

/// Whether RC11 allows these events. Their orders may differ from the ones that they ran with.
bool is_allowed(std::span<const Event> events);

std::optional<std::pair<EventId, EventId>> racing_pair(std::span<const Event> events);

}  // namespace turnstile::replay
