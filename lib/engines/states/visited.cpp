#include "engines/states/visited.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace turnstile::states {
namespace {

constexpr std::size_t huge_page = std::size_t{2} << 20U;
constexpr std::size_t tiny_table = std::size_t{16} << 10U;  // Not worth clearing a huge page for.
constexpr std::size_t largest_small_table = huge_page / 4;
constexpr std::size_t batch_states = 256;
constexpr std::size_t prefetch_distance = 24;

/// A view of the slots. A `Width` of 0 stands for one known only at run time.
template <std::size_t Width>
struct Slots {
  Word* words;
  std::size_t capacity;
  std::size_t any_width;
  unsigned partition_bits;

  [[nodiscard]] std::size_t width() const { return Width != 0 ? Width : any_width; }

  /// Scaling keeps slots in the order of their hashes, so growing the table reads and writes it in sequence.
  [[nodiscard]] Word* home(const Word* state) const {
    return words + (static_cast<std::size_t>(
                        (__uint128_t{hash_state(state, width()) << partition_bits} * capacity) >> 64U) *
                    width());
  }

  [[nodiscard]] bool is_zero(const Word* state) const {
    Word any = 0;
    for (std::size_t i = 0; i < width(); ++i) any |= state[i];
    return any == 0;
  }

  /// True if the state is new.
  bool put(const Word* state, Word* slot) const {
    for (;;) {
      Word difference = 0;
      for (std::size_t i = 0; i < width(); ++i) difference |= state[i] ^ slot[i];
      if (difference == 0) return false;
      if (is_zero(slot)) break;
      slot += width();
      if (slot == words + (capacity * width())) slot = words;
    }
    for (std::size_t i = 0; i < width(); ++i) slot[i] = state[i];
    return true;
  }
};

}  // namespace

// Each table is four times the last, so those of one partition add up to less than twice the largest.
SmallTables::SmallTables(std::size_t partitions)
    : pages_(partitions * 2 * largest_small_table, Pages::Use::huge) {}

void Visited::insert(std::span<const Word> states, std::vector<Word>& fresh, Budget& budget) {
  if (width_ == 1) {
    insert_as<1>(states, fresh, budget);
  } else if (width_ == 2) {
    insert_as<2>(states, fresh, budget);
  } else {
    insert_as<0>(states, fresh, budget);
  }
}

template <std::size_t Width>
void Visited::insert_as(std::span<const Word> states, std::vector<Word>& fresh, Budget& budget) {
  std::array<Word*, batch_states + prefetch_distance> homes{};
  while (!states.empty()) {
    const std::size_t count = std::min(states.size() / width_, batch_states);
    // Large tables are allowed to get fuller, since memory is then what limits a search.
    if ((size_ + count) * 16 > capacity_ * (capacity_ * width_ < huge_page * 16 ? 9 : 13))
      grow<Width>(budget);
    const Slots<Width> slots{slots_, capacity_, width_, partition_bits_};
    const std::size_t width = slots.width();
    for (std::size_t i = 0; i < count; ++i) homes[i] = slots.home(&states[i * width]);
    for (std::size_t i = 0; i < std::min(count, prefetch_distance); ++i) __builtin_prefetch(homes[i], 1);

    const std::size_t before = fresh.size();
    fresh.resize(before + (count * width));
    Word* out = &fresh[before];
    for (std::size_t i = 0; i < count; ++i) {
      __builtin_prefetch(homes[i + prefetch_distance], 1);
      const Word* state = &states[i * width];
      if (slots.is_zero(state) ? std::exchange(has_zero_, true) : !slots.put(state, homes[i])) continue;
      for (std::size_t word = 0; word < width; ++word) *out++ = state[word];
    }
    fresh.resize(static_cast<std::size_t>(out - fresh.data()));
    size_ += (fresh.size() - before) / width;
    states = states.subspan(count * width);
  }
}

template <std::size_t Width>
void Visited::grow(Budget& budget) {
  const std::size_t old_bytes = capacity_ * width_ * sizeof(Word);
  std::size_t bytes = std::max(4 * batch_states * width_ * sizeof(Word), old_bytes * 4);
  if (bytes > largest_small_table)
    bytes = ((old_bytes < huge_page * 32 ? old_bytes * 2 : old_bytes / 2 * 3) + huge_page - 1) / huge_page *
            huge_page;
  if (bytes >= huge_page) budget.reserve(bytes);
  const bool is_small = bytes > tiny_table && bytes <= largest_small_table;
  Pages pages =
      is_small ? Pages() : Pages(bytes, bytes >= huge_page ? Pages::Use::huge : Pages::Use::populated);
  const Slots<Width> slots{is_small ? small_->take(bytes) : pages.as<Word>(), bytes / sizeof(Word) / width_,
                           width_, partition_bits_};
  for (const Word *state = slots_, *end = state + (capacity_ * width_); state != end;
       state += slots.width()) {
    if (!slots.is_zero(state)) slots.put(state, slots.home(state));
  }
  own_pages_ = std::move(pages);
  slots_ = slots.words;
  capacity_ = slots.capacity;
}

}  // namespace turnstile::states
