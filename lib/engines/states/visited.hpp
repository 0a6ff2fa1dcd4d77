// One partition of the set of visited states. States are kept whole, so a collision costs a probe and never a
// state. The top bits of a state's hash choose its partition, and only one thread uses a partition at a time;
// a partition could as well live in another process.
#pragma once

#include <atomic>
#include <cstddef>
#include <span>
#include <vector>

#include "core/budget.hpp"
#include "engines/states/system.hpp"
#include "support/pages.hpp"

namespace turnstile::states {

inline Word hash_state(const Word* state, std::size_t width) {
  Word hash = 0;
  for (std::size_t i = 0; i < width; ++i) {
    hash = (hash ^ state[i]) * 0x9e3779b97f4a7c15U;
    hash = (hash ^ (hash >> 32U)) * 0xbf58476d1ce4e5b9U;
  }
  return hash;
}

/// Memory for the tables that are smaller than a huge page. All partitions grow at about the same time, and
/// if each mapped and unmapped its own, the threads would queue in the kernel. Nothing is given back.
class SmallTables {
 public:
  explicit SmallTables(std::size_t partitions);

  Word* take(std::size_t bytes) { return pages_.as<Word>() + (used_.fetch_add(bytes) / sizeof(Word)); }

 private:
  Pages pages_;
  std::atomic<std::size_t> used_{0};
};

class alignas(64) Visited {
 public:
  Visited(std::size_t width, unsigned partition_bits, SmallTables& small)
      : width_(width), partition_bits_(partition_bits), small_(&small) {}

  /// Adds the states, and appends those that are new to `fresh`.
  void insert(std::span<const Word> states, std::vector<Word>& fresh, Budget& budget);

  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  template <std::size_t Width>
  void insert_as(std::span<const Word> states, std::vector<Word>& fresh, Budget& budget);
  template <std::size_t Width>
  void grow(Budget& budget);

  std::size_t width_;
  unsigned partition_bits_;
  SmallTables* small_;
  Pages own_pages_;
  Word* slots_ = nullptr;  // Open addressing with linear probing; all zeros is an empty slot.
  std::size_t capacity_ = 0;
  std::size_t size_ = 0;
  bool has_zero_ = false;
};

}  // namespace turnstile::states
