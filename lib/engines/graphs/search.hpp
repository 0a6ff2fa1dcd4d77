// One exhaustive search of graphs: passes over them until one needs nothing that it did not know at its
// start.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "core/budget.hpp"
#include "core/effort.hpp"
#include "engines/graphs/endings.hpp"

namespace turnstile::graphs {

struct Conclusion {
  Tally tally;
  bool finished = true;
  bool is_cut = false;  // By a bound on spins.
  std::vector<std::string> limits;
  /// The workers met something that a search by one process must find, so that its seed is the same for any
  /// jobs.
  bool needs_one_process = false;
};

using Observer = std::function<void(const RunState&)>;

/// `on_complete` may be called more than once for an execution. It keeps the search in this process.
Conclusion search(SharedCode& code, const Settings& settings, Budget& budget, Effort effort, bool may_share,
                  const Observer& on_complete = {});

}  // namespace turnstile::graphs
