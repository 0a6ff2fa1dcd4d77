// Stores each distinct string of words once, for any number of threads. Nothing ever moves.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <mutex>
#include <span>
#include <vector>

#include "support/hash.hpp"
#include "support/pages.hpp"

namespace turnstile::states {

inline std::uint64_t hash_words(std::span<const std::uint64_t> words) {
  std::uint64_t hash = words.size();
  for (const std::uint64_t word : words) hash = std::rotl((hash ^ word) * 0x9e3779b97f4a7c15U, 29);
  return mix(hash);
}

class WordPool {
 public:
  using Id = std::uint32_t;  // Never 0.

  /// The part of the pool that one thread is filling.
  struct Cursor {
    std::size_t next = 0;
    std::size_t end = 0;
  };

  WordPool();

  Id intern(std::span<const std::uint64_t> wanted, Cursor& cursor);
  [[nodiscard]] std::span<const std::uint64_t> words(Id id) const {
    return {at<std::uint64_t>(id) + 1, at<Header>(id)->size};
  }

  /// A number kept with each string, 0 at first, for the caller to hang things on.
  [[nodiscard]] std::atomic<Id>& note(Id id) const { return at<Header>(id)->note; }

  /// Room for the caller's own records.
  Id allocate(std::size_t words, Cursor& cursor);
  template <class T>
  [[nodiscard]] T* at(Id id) const {
    return reinterpret_cast<T*>(space_.as<std::uint64_t>() + id);
  }

 private:
  struct Header {
    std::atomic<Id> note;
    std::uint32_t size;
  };
  struct Entry {
    std::uint32_t hash = 0;
    Id id = 0;
  };
  struct alignas(64) Shard {
    std::mutex mutex;
    std::vector<Entry> entries = std::vector<Entry>(16);
    std::size_t count = 0;
  };

  static void grow(Shard& shard);

  std::size_t capacity_;  // In words.
  Pages space_;
  std::atomic<std::size_t> used_{1};
  std::array<Shard, 256> shards_;
};

}  // namespace turnstile::states
