#pragma once

#include <optional>

#include "core/budget.hpp"
#include "replay/execution.hpp"

namespace turnstile::replay {

/// Looks for threads that keep each other going round for ever, which no finite graph shows: walks at random
/// until the whole state recurs after a fair lap. It is a fixed amount of work, and proves nothing by
/// failing.
std::optional<Schedule> find_livelock(Execution& execution, Budget& budget);

}  // namespace turnstile::replay
