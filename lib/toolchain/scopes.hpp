// Which bytes of a stack hold something that is alive, by the debug information of unoptimised code.
#pragma once

#include <span>

#include "support/range_set.hpp"
#include "toolchain/variables.hpp"

namespace turnstile::toolchain {

/// The call that the frame record at `record` returns to.
Frame frame_above(std::uintptr_t record);

/// All of each frame whose address can have escaped, less the variables and temporaries that are not alive.
/// `frames` are innermost first. `argument` is the object that the innermost has passed to a library, if any.
RangeSet living_bytes(std::span<const Frame> frames, std::uintptr_t argument);

/// Whether the ends of some of its variables cannot be followed.
bool has_unknown_variables(const Frame& frame);

/// The parameters of a call that lie in its caller's frame.
RangeSet passed_bytes(const Frame& frame);

/// An instruction near the end of the life of what lies at `address`, or 0.
std::uintptr_t end_of_scope(std::span<const Frame> frames, std::uintptr_t address);

}  // namespace turnstile::toolchain
