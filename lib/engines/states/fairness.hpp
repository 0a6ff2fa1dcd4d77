// Starvation, bypass and arrival order, read off the whole, unreduced state graph.
#pragma once

#include <vector>

#include "core/result.hpp"
#include "core/settings.hpp"
#include "engines/states/graph.hpp"

namespace turnstile::states {

struct FairnessReport {
  Fairness measures;
  std::vector<Schedule> failures;  // In the order of their kinds.
};

/// A finite bypass is a failure only if it exceeds `required.bypass`.
FairnessReport measure_fairness(const Graph& graph, ThreadId processes, const Requirements& required);

}  // namespace turnstile::states
