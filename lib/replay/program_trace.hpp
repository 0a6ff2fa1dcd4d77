// The trace of a run with shared memory: its events, and between them the plain accesses that threads have in
// common.
#pragma once

#include "core/result.hpp"
#include "replay/claims.hpp"

namespace turnstile::replay {

/// Also words the message of a race, a late use or a leak. The execution must keep a log.
void write_program_trace(const Execution& execution, const Proof& proof, std::optional<std::size_t> loop,
                         Witness& witness);

/// The plain access at which the mishap happens; null if it is an event's.
const PlainAccess* culprit_of(const AccessLog& log, const Mishap& mishap);

}  // namespace turnstile::replay
