// A memory state as words: the small fields in 16 bits each, then a bitmap of the lanes that are not zero,
// which are few, and those lanes; then the sets of sleepers, and the goals.

#include <algorithm>
#include <bit>
#include <cstring>
#include <span>

#include "memory/memory.hpp"

namespace turnstile::memory {
namespace {

constexpr std::uint32_t update_bit = 0x8000;

}  // namespace

bool Memory::has_stores_of(const Memory& other) const {
  return std::memcmp(top(), other.top(), 2 * shape_->row * sizeof(Lane)) == 0 && stores_ == other.stores_ &&
         values_ == other.values_ && sleep_ == other.sleep_ && informed_ == other.informed_;
}

bool Memory::equals(const Memory& other) const {
  return has_stores_of(other) && std::memcmp(top(), other.top(), lanes_.size() * sizeof(Lane)) == 0;
}

bool Memory::allows_all_of(const Memory& other) const {
  if (lanes_.size() != other.lanes_.size()) return false;
  for (std::size_t i = 0; i < lanes_.size(); ++i) {
    if (!is_zero(above(lanes_[i], other.lanes_[i]))) return false;
  }
  return has_stores_of(other);
}

void Memory::save(std::vector<std::uint64_t>& words) const {
  const std::size_t fields = 1 + futures_.size() + sleep_.size() + values_.size() + stores_.size();
  const std::size_t field_words = (fields + 3) / 4;
  const std::size_t bitmap_words = (lanes_.size() + 63) / 64;
  words.assign(field_words + bitmap_words + lanes_.size() + 1, 0);
  std::uint64_t* out = words.data();
  std::size_t count = 0;
  const auto put = [&](std::uint64_t field) {
    out[count / 4] |= field << (count % 4 * 16);
    ++count;
  };
  put(stores_.size());
  for (const auto* list : {&futures_, &sleep_, &values_}) std::ranges::for_each(*list, put);
  for (const Store& store : stores_) put(store.value | (store.is_update ? update_bit : 0U));

  std::uint64_t* next = out + field_words + bitmap_words;
  for (std::size_t begin = 0; begin < lanes_.size(); begin += 64) {
    std::uint64_t bitmap = 0;
    for (std::size_t i = 0, end = std::min<std::size_t>(64, lanes_.size() - begin); i < end; ++i) {
      const auto lane = std::bit_cast<std::uint64_t>(lanes_[begin + i]);
      const std::uint64_t present = lane != 0 ? 1 : 0;
      *next = lane;
      next += present;
      bitmap |= present << i;
    }
    out[field_words + (begin / 64)] = bitmap;
  }
  words.resize(static_cast<std::size_t>(next - out));
  words.insert(words.end(), informed_.begin(), informed_.end());
  for (const Goal& goal : goals_)
    words.push_back(goal.thread | std::uint64_t{goal.column} << 16U | std::uint64_t{goal.position} << 32U);
}

void Memory::load(std::span<const std::uint64_t> words) {
  std::size_t count = 0;
  const auto get = [&] {
    const auto field = static_cast<std::uint16_t>(words[count / 4] >> (count % 4 * 16));
    ++count;
    return field;
  };
  stores_.resize(get());
  for (auto* list : {&futures_, &sleep_, &values_}) std::ranges::generate(*list, get);
  for (Store& store : stores_) {
    const std::uint32_t field = get();
    store = {static_cast<std::uint16_t>(field & ~update_bit), (field & update_bit) != 0};
  }
  lanes_.assign(store_offset(stores_.size()), Lane{});
  const auto bitmap = words.subspan((count + 3) / 4, (lanes_.size() + 63) / 64);
  const std::uint64_t* next = bitmap.data() + bitmap.size();
  for (std::size_t i = 0; i < bitmap.size(); ++i) {
    for (std::uint64_t rest = bitmap[i]; rest != 0; rest &= rest - 1) {
      lanes_[(i * 64) + static_cast<std::size_t>(std::countr_zero(rest))] = std::bit_cast<Lane>(*next++);
    }
  }
  for (std::uint64_t& sleepers : informed_) sleepers = *next++;
  for (goals_.clear(); next != words.data() + words.size(); ++next) {
    goals_.push_back({static_cast<std::uint16_t>(*next), static_cast<std::uint16_t>(*next >> 16U),
                      static_cast<std::uint16_t>(*next >> 32U)});
  }
  index_stores();
}

}  // namespace turnstile::memory
