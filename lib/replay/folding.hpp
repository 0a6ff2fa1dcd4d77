#pragma once

#include <vector>

#include "core/result.hpp"

namespace turnstile::replay {

/// Marks more steps as folded until a long trace fits a screen or two. What stays is the failure, each
/// thread's last steps, stale reads, starts and joins, and the stores that any of those read.
void fold_steps(std::vector<Step>& trace);

}  // namespace turnstile::replay
