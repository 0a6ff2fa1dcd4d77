// Starvation, bypass and arrival order. They are measured on a whole graph of states, which may be that of
// folded tables; their witnesses come from as much of the plain graph as it takes.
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

Fairness measure_fairness(const Graph& graph, ThreadId processes, unsigned jobs);

/// Expands `graph` until it shows each failure that `measures` has. A finite bypass is a failure only if it
/// exceeds `required.bypass`.
std::vector<Schedule> find_unfairness(Graph& graph, ThreadId processes, const Fairness& measures,
                                      const Requirements& required);

}  // namespace turnstile::states
