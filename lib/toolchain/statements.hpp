// How far full-expressions and blocks reach, by the source text. When in doubt, they reach everywhere.
#pragma once

#include "toolchain/debug_info.hpp"

namespace turnstile::toolchain {

enum class Extent : std::uint8_t {
  full_expression,
  block,  // As in C, a selection or a loop is one, and so is its body.
};

/// Whether `now` lies outside that extent round `made`. A column of 0 stands for the whole line.
bool is_outside(Extent extent, const Position& made, const Position& now);

}  // namespace turnstile::toolchain
