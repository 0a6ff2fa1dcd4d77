// Events in words.
#pragma once

#include <span>

#include "core/result.hpp"
#include "replay/execution.hpp"
#include "replay/names.hpp"

namespace turnstile::replay {

/// Fills in the threads, the variables and the trace. Restarts the execution, to learn more names.
void write_trace(Execution& execution, std::span<const Event> events, Witness& witness);

}  // namespace turnstile::replay
