// Events in words.
#pragma once

#include <span>

#include "core/result.hpp"
#include "replay/execution.hpp"
#include "replay/names.hpp"

namespace turnstile::replay {

/// A step for an event, but for its location and values.
Step bare_step(const Event& event, const runtime::Machine& machine);
/// For an operation of the shim or of std::atomic. `expected` is what a compare-exchange expects, in words.
std::string text_of(const Event& event, const Step& step, const std::string& expected,
                    const runtime::Machine& machine);

/// For isolated threads. Fills in the threads, the variables and the trace. Restarts the execution, to learn
/// more names.
void write_trace(Execution& execution, std::span<const Event> events, Witness& witness);

}  // namespace turnstile::replay
