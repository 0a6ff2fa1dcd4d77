// A first-fit allocator whose whole state is its own bytes and a length. Saving those saves the heap, and
// freeing everything leaves no trace, so that a loop which allocates comes back to the same state.
#pragma once

#include <cstddef>

#include "support/range.hpp"

namespace turnstile::runtime {

/// Comes before each block.
struct Header {
  enum State : std::uint8_t { is_free, is_taken, is_runtimes };  // The last is never freed, and is no leak.

  std::size_t size;  // Including this header.
  std::size_t state;

  static Header& of(const void* block) { return *(static_cast<Header*>(const_cast<void*>(block)) - 1); }
};

struct Heap {
  Range space;
  std::size_t used = 0;

  /// Zeroed memory, or null if there is no room.
  void* allocate(std::size_t size, std::size_t alignment);
  /// False if `memory` is not a live block.
  bool release(void* memory);

  static Range block_at(const void* memory);
  /// The address of a word that is 1 if `memory` is a live block.
  static std::uintptr_t mark_of(const void* memory);
};

}  // namespace turnstile::runtime
