// The exhaustive engine, and the only one that may say `verified`. It does so only if the search finished
// with no edge unknown, no history cut, and no approximation by the machine.
#pragma once

#include "core/result.hpp"
#include "engines/states/search.hpp"
#include "runtime/machine.hpp"

namespace turnstile::states {

Findings run(runtime::Machine& machine, const Settings& settings, Budget& budget, Effort effort = {});

}  // namespace turnstile::states
