// Estimates the number of complete executions by stratified sampling (Chen, 1992). At each level of the
// search one graph stands for all that are like it in size and in how they were reached. One random descent
// would seldom get past the many branches that end at once, where a thread blocks.
#pragma once

#include "engines/graphs/explorer.hpp"
#include "support/hash.hpp"

namespace turnstile::graphs {

/// The mean of its results is the true number. Abandons the explorer's search.
double estimate_executions(Explorer& explorer, Random& random);

}  // namespace turnstile::graphs
