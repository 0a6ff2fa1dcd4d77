// What the source calls a piece of memory, by the debug information.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <turnstile/detail/seam.hpp>

namespace turnstile::toolchain {

struct Part {
  std::string name;  // Such as `queue.slots[2].next`.
  std::optional<seam::Type> type;
  std::size_t size = 0;
};

/// A call that is under way.
struct Frame {
  std::uintptr_t instruction = 0;
  std::uintptr_t pointer = 0;        // The frame pointer.
  std::uintptr_t stack_pointer = 0;  // As it is at that instruction.
  std::uintptr_t top = 0;            // Its own variables lie below this.
};

// Each gives the smallest part that holds `size` bytes. With a size of 0, the largest that starts there.
std::optional<Part> global_part(std::uintptr_t address, std::size_t size);
std::optional<Part> local_part(std::span<const Frame> frames, std::uintptr_t address, std::size_t size);
/// `code` is anywhere in the module.
std::optional<Part> thread_local_part(std::uintptr_t code, std::size_t offset, std::size_t size);

/// A block has no declared type. It is taken to be the one of its size that the allocating code mentions; its
/// name comes back apart, and the part's name starts after it. `allocation` is the stack of that code.
struct BlockPart {
  std::string type;
  Part part;
};
std::optional<BlockPart> block_part(std::span<const std::uintptr_t> allocation, std::size_t block_size,
                                    std::size_t offset, std::size_t size);

}  // namespace turnstile::toolchain
