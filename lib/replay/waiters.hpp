#pragma once

#include <string>

#include "replay/execution.hpp"

namespace turnstile::replay {

/// For a hang where memory is shared: which sort it is, and who waits for what.
std::string describe_waiters(const Execution& execution);

}  // namespace turnstile::replay
