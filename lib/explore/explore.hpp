// The engine `explore`: picks the search that can prove a case.
#pragma once

#include "core/budget.hpp"
#include "core/effort.hpp"
#include "core/result.hpp"

namespace turnstile::explore {

Findings run(const seam::Subject& subject, const Settings& settings, Budget& budget, Effort effort = {});

}  // namespace turnstile::explore
