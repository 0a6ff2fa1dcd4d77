// For the engines that see one execution at a time: telling a hang from a long run, and shortening a failure.
#pragma once

#include <optional>

#include "core/budget.hpp"
#include "replay/execution.hpp"

namespace turnstile::replay {

/// The schedule so far, carried on to the end of the trouble that the execution is in.
Schedule schedule_of(const Execution& execution, const Trouble& trouble);

/// Runs on round-robin with fresh reads, leaving idle processes idle. That is a fair run, so if a state
/// recurs while somebody is busy and nobody has entered, it proves a hang. Other trouble on the way is
/// returned too.
std::optional<Schedule> settle(Execution& execution);

/// Drops whole threads, then runs of steps, as long as the same kind of violation remains.
Schedule shrink(Execution& execution, Schedule schedule, Budget& budget);

}  // namespace turnstile::replay
