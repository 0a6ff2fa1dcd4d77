#include "engines/states/word_pool.hpp"

#include <algorithm>
#include <utility>

#include "core/budget.hpp"
#include "support/host.hpp"

namespace turnstile::states {
namespace {

constexpr std::size_t pool_words = std::size_t{1} << 32U;
constexpr std::size_t cursor_words = std::size_t{1} << 15U;

}  // namespace

// A search holds two pools, and needs room beside them.
WordPool::WordPool()
    : capacity_(std::min(pool_words, address_space_limit() / 4 / sizeof(std::uint64_t))),
      space_(capacity_ * sizeof(std::uint64_t), Pages::Use::huge) {}

WordPool::Id WordPool::allocate(std::size_t words, Cursor& cursor) {
  if (cursor.next + words > cursor.end) {
    const std::size_t size = std::max(words, cursor_words);
    cursor.next = used_.fetch_add(size, std::memory_order_relaxed);
    cursor.end = cursor.next + size;
    if (cursor.end > capacity_)
      throw Stopped("the pool of memory states is full; it takes 32 GB, or a quarter of ulimit -v");
  }
  return static_cast<Id>(std::exchange(cursor.next, cursor.next + words));
}

WordPool::Id WordPool::intern(std::span<const std::uint64_t> wanted, Cursor& cursor) {
  const std::uint64_t full_hash = hash_words(wanted);
  const auto hash = static_cast<std::uint32_t>(full_hash);
  Shard& shard = shards_[full_hash >> 56U];
  const std::scoped_lock lock(shard.mutex);
  if (shard.count * 2 > shard.entries.size()) grow(shard);
  for (std::size_t slot = hash;; ++slot) {
    Entry& entry = shard.entries[slot & (shard.entries.size() - 1)];
    if (entry.id == 0) {
      entry = {hash, allocate(1 + wanted.size(), cursor)};
      at<Header>(entry.id)->size = static_cast<std::uint32_t>(wanted.size());
      std::ranges::copy(wanted, at<std::uint64_t>(entry.id) + 1);
      ++shard.count;
      return entry.id;
    }
    if (entry.hash == hash && std::ranges::equal(words(entry.id), wanted)) return entry.id;
  }
}

void WordPool::grow(Shard& shard) {
  std::vector<Entry> larger(shard.entries.size() * 2);
  const std::size_t mask = larger.size() - 1;
  for (const Entry& entry : shard.entries) {
    if (entry.id == 0) continue;
    std::size_t slot = entry.hash & mask;
    while (larger[slot].id != 0) slot = (slot + 1) & mask;
    larger[slot] = entry;
  }
  shard.entries = std::move(larger);
}

}  // namespace turnstile::states
