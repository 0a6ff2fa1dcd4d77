// A second witness for a proof: a few random runs of the real code, straight through, with no tables, cache
// or laps. Half of them hand freed blocks and the ids of ended threads to other threads, which no search
// does.
#pragma once

#include <turnstile/detail/seam.hpp>

#include "core/budget.hpp"
#include "core/result.hpp"

namespace turnstile::sample {

/// Leaves findings that have a violation, or are inconclusive, as they are. Others get any violation that the
/// runs meet. The effort is counted in steps, and grows with the size of the proof.
void cross_check(const seam::Subject& subject, const Settings& settings, Budget& budget, Findings& findings);

/// The second half alone, for findings that come from sampling.
void try_recycling(const seam::Subject& subject, const Settings& settings, Budget& budget,
                   Findings& findings);

}  // namespace turnstile::sample
