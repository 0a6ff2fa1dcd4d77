// Where statements and blocks end, by the source text. When in doubt these say no.
#pragma once

#include "toolchain/debug_info.hpp"

namespace turnstile::toolchain {

/// Whether a statement ends between the two, in either order. A column of 0 stands for the whole line.
bool are_in_different_statements(const Position& a, const Position& b);

/// Whether `later` lies after the end of the block whose statement holds `earlier`.
bool is_after_block(const Position& earlier, const Position& later);

}  // namespace turnstile::toolchain
