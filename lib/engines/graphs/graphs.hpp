// The exhaustive search for threads that share memory. It says `verified` only if every execution was
// visited, at least one was complete, and nothing was cut or approximated.
#pragma once

#include "core/budget.hpp"
#include "core/effort.hpp"
#include "core/result.hpp"

namespace turnstile::graphs {

Findings run(const seam::Subject& subject, const Settings& settings, Budget& budget, Effort effort = {});

}  // namespace turnstile::graphs
