// What lies where in a function's frame, and what of it is alive at one instruction.
#pragma once

#include <optional>
#include <vector>

#include "support/range.hpp"
#include "toolchain/dwarf.hpp"

namespace turnstile::toolchain {

struct FrameMap {
  struct Block {
    std::size_t end = 0;  // The blocks within it are those that follow it, up to this one.
    bool is_under_way = false;
    std::uintptr_t last_instruction = 0;
  };
  struct Object {
    Slot slot;
    std::size_t size = 0;
    std::size_t block = 0;
    std::uintptr_t instruction = 0;  // For a variable, the last of its block.

    [[nodiscard]] Range bytes(const Frame& frame) const {
      return {slot.address(frame), slot.address(frame) + size};
    }
  };

  bool is_sealed = false;
  bool is_destructor = false;
  bool has_late_destructors = false;  // Clang calls those of a block's variables from outside the block.
  bool is_in_inlined_destructor = false;
  bool is_partial = false;  // The place or the size of a variable is not known.
  std::optional<Slot> first_parameter;
  std::vector<Block> blocks;  // The function itself comes first.
  std::vector<Object> variables;
  std::vector<Object> dead_temporaries;
};

/// It is empty for a function that has no debug information, or did not go through the pass over assembly.
const FrameMap& frame_map_at(std::uintptr_t instruction);

}  // namespace turnstile::toolchain
