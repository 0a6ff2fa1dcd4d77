// From a schedule, or a seed, to a witness. Both take the same road on a new machine, which is why a seed
// replays to the very trace that was first printed.
#pragma once

#include <turnstile/detail/seam.hpp>

#include "core/result.hpp"
#include "core/seed.hpp"
#include "replay/execution.hpp"

namespace turnstile::replay {

/// Runs a schedule that an engine has found. Throws Misfit if the real code or the axioms disagree.
Witness confirm(const seam::Subject& subject, const Settings& settings, const Schedule& schedule);

/// Throws Error, naming the step, if the seed no longer fits the subject. `settings` are the seed's, with any
/// races that are allowed.
Witness replay(const seam::Subject& subject, const Seed& seed, const Settings& settings);

/// Runs a seed that fits, and calls turnstile_failing_step in the thread that fails, at the failing step.
void stop_at_failure(const seam::Subject& subject, const Seed& seed, const Settings& settings);

/// The warning for a schedule that ends in a load-buffering race.
std::string describe_buffering(const seam::Subject& subject, const Settings& settings,
                               const Schedule& schedule);

}  // namespace turnstile::replay
