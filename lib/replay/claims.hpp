// Checks that a run which has made all of a schedule's choices shows the violation that the schedule claims.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "replay/execution.hpp"

namespace turnstile::replay {

struct Proof {
  std::vector<Event> events;  // Those of the schedule, then any action that cannot be completed.
  std::string message;
  std::optional<std::pair<EventId, EventId>> race;
  std::optional<Mishap> mishap;  // Where memory is shared: a race, or a use that comes too late.
  std::optional<Range> leak;
};

/// Throws Misfit if the violation is not there. May run the execution further.
Proof prove(Execution& execution, const Schedule& schedule);

}  // namespace turnstile::replay
