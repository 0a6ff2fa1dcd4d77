// Which bytes of a stack hold something that is alive, by the debug information of unoptimised code.
#pragma once

#include <span>

#include "support/range_set.hpp"
#include "toolchain/variables.hpp"

namespace turnstile::toolchain {

/// The call that the frame record at `record` returns to.
Frame frame_above(std::uintptr_t record);

/// All of each frame whose address can have escaped, less the variables of the blocks that are not under way.
/// `frames` are innermost first. `argument` is the object that the innermost has passed to a library, if any.
RangeSet living_bytes(std::span<const Frame> frames, std::uintptr_t argument);

/// The parameters of a call that lie in its caller's frame.
RangeSet passed_bytes(const Frame& frame);

/// The last instruction of the block that declares the variable at `address`, or 0.
std::uintptr_t end_of_scope(std::span<const Frame> frames, std::uintptr_t address);

}  // namespace turnstile::toolchain
