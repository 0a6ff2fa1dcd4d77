// Seeded random schedules over the same automata and memory model as the exhaustive search, for sizes that it
// cannot finish. It proves nothing.
#pragma once

#include "core/budget.hpp"
#include "core/result.hpp"
#include "runtime/machine.hpp"

namespace turnstile::sample {

Findings run(runtime::Machine& machine, const Settings& settings, Budget& budget);

}  // namespace turnstile::sample
