// The second opinion: the subject's real code, step by step, under Relacy's schedulers and memory model. It
// uses none of the explorer's tables or views. Relacy leaves out behaviours that C++ allows, so it proves
// nothing.
#pragma once

#include "core/budget.hpp"
#include "core/result.hpp"
#include "runtime/machine.hpp"

namespace turnstile::relacy {

Findings run(runtime::Machine& machine, const Settings& settings, Budget& budget);

}  // namespace turnstile::relacy
