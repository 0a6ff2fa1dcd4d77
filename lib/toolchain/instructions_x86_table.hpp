// The size and direction of the memory operand of each x86-64 instruction that is known, in AT&T syntax.
#pragma once

#include "toolchain/instructions.hpp"

namespace turnstile::toolchain {

/// What `statement` does to its operand number `index`, which is in memory. The size is 0 if that is not
/// known.
MemoryUse look_up_x86(const Statement& statement, std::size_t index);

/// For the letters b, w, l and q, or else 0.
unsigned suffix_size(char suffix);

}  // namespace turnstile::toolchain
