// Data races, byte by byte, and the lifetimes of heap blocks and locals. Each word keeps its accesses, newest
// first, and they are taken back in the reverse order. A plain write that was ordered after all before it
// stands for them.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <unordered_map>
#include <vector>

#include "core/shared_code.hpp"
#include "memory/history.hpp"

namespace turnstile::memory {

using WordId = std::uint32_t;

class Races {
 public:
  /// When an access happens: after so many events of its thread, knowing so much of the others.
  struct Moment {
    ThreadId thread;
    unsigned events;
    Clock known;
  };
  struct Life {
    std::uint8_t ended = 0;  // As in Touch, like the next.
    std::uint8_t dead = 0;
    bool is_freed = false;
  };
  struct Access {
    WordId word = 0;
    LocationId location = none;              // Of an atomic access.
    std::array<std::uint32_t, 3> earlier{};  // The next in each of the word's lists.
    std::uint16_t events = 0;
    std::uint8_t thread = 0;
    std::uint8_t read = 0;
    std::uint8_t written = 0;
    std::uint8_t flags = 0;  // Those of Touch.
    Life before;
  };
  enum class Finding : std::uint8_t { nothing, race, use_after_free, use_after_end, mixed_sizes };

  WordId word_for(std::uintptr_t address);
  [[nodiscard]] std::uintptr_t address_of(WordId word) const { return words_[word].address; }
  [[nodiscard]] std::size_t words() const { return words_.size(); }
  /// Atomics of different extents share bytes of this word.
  void mark_mixed(WordId word) { words_[word].is_mixed = true; }

  // Both record the access whatever they find. One that has been checked before need not be again.
  template <bool Checks = true>
  Finding add_plain(WordId id, const Touch& touch, const Moment& moment);
  template <bool Checks = true>
  Finding add_atomic(WordId id, std::uint8_t mask, bool writes, LocationId location, bool is_tolerated,
                     const Moment& moment);

  /// The earlier access of the last race, by its number.
  [[nodiscard]] std::uint32_t rival() const { return rival_; }
  [[nodiscard]] const Access& operator[](std::uint32_t number) const { return accesses_[number]; }
  [[nodiscard]] bool has_tolerated() const { return has_tolerated_; }

  /// The number of the last access; they count from 1.
  [[nodiscard]] std::uint32_t size() const { return size_; }
  void shrink_to(std::uint32_t size) {
    for (; size_ > size; --size_) {
      const Access& access = accesses_[size_];
      Word& word = words_[access.word];
      word.newest = access.earlier;
      word.life = access.before;
    }
  }

 private:
  enum List : std::uint8_t { all, writes_only, plain_only };
  struct Word {
    std::uintptr_t address = 0;
    std::array<std::uint32_t, 3> newest{};
    Life life;
    bool is_mixed = false;
  };

  template <bool Checks>
  Finding add(Word& word, const Access& access, List rivals, const Moment& moment);

  std::vector<Word> words_;
  std::unordered_map<std::uintptr_t, WordId> ids_;
  std::vector<Access> accesses_ = std::vector<Access>(256);
  std::uint32_t size_ = 0;
  std::uint32_t rival_ = 0;
  bool has_tolerated_ = false;
};

template <bool Checks>
inline Races::Finding Races::add(Word& word, const Access& access, List rivals, const Moment& moment) {
  Finding finding = Finding::nothing;
  unsigned open = access.read | access.written;
  bool has_read_in_race = false;
  for (std::uint32_t number = word.newest[rivals]; Checks && number != 0 && open != 0;
       number = accesses_[number].earlier[rivals]) {
    const Access& other = accesses_[number];
    if (other.thread == moment.thread || other.events < moment.known[other.thread]) {
      if (other.location == none) open &= ~unsigned{other.written};
      continue;
    }
    if ((open & (other.written | (other.read & access.written))) == 0 ||
        (access.location != none && other.location == access.location))
      continue;
    if (((access.flags | other.flags) & Touch::is_tolerated) != 0) {
      has_tolerated_ = true;
      has_read_in_race |= (other.written & access.read) != 0;
      continue;
    }
    rival_ = number;
    finding = access.location != none && other.location != none ? Finding::mixed_sizes : Finding::race;
    break;
  }
  if (++size_ == accesses_.size()) accesses_.resize(2 * accesses_.size());
  accesses_[size_] = access;
  if (has_read_in_race) accesses_[size_].flags |= Touch::read_in_race;
  word.newest[all] = size_;
  if (access.written != 0) word.newest[writes_only] = size_;
  if (access.location == none) word.newest[plain_only] = size_;
  return finding;
}

template <bool Checks>
inline Races::Finding Races::add_plain(WordId id, const Touch& touch, const Moment& moment) {
  Word& word = words_[id];
  Finding finding = add<Checks>(
      word,
      {id, none, word.newest, static_cast<std::uint16_t>(moment.events),
       static_cast<std::uint8_t>(moment.thread), touch.read, touch.written, touch.flags, word.life},
      touch.written != 0 ? all : writes_only, moment);
  Life& life = word.life;
  if (touch.has(Touch::is_own)) life.dead = touch.dead;
  if (finding == Finding::nothing && !touch.has(Touch::is_tolerated)) {
    if (life.is_freed && touch.has(Touch::needs_life)) finding = Finding::use_after_free;
    if ((life.dead & (touch.read | touch.written)) != 0 && !touch.has(Touch::is_own))
      finding = Finding::use_after_end;
  }
  if (finding == Finding::nothing && (life.ended & touch.needed) != 0) finding = Finding::use_after_end;
  life.ended = static_cast<std::uint8_t>((life.ended & ~(touch.written | touch.output)) | touch.ended);
  life.is_freed = touch.has(Touch::frees) || (life.is_freed && !touch.has(Touch::allocates));
  return finding;
}

template <bool Checks>
inline Races::Finding Races::add_atomic(WordId id, std::uint8_t mask, bool writes, LocationId location,
                                        bool is_tolerated, const Moment& moment) {
  Word& word = words_[id];
  const Finding finding =
      add<Checks>(word,
                  {id, location, word.newest, static_cast<std::uint16_t>(moment.events),
                   static_cast<std::uint8_t>(moment.thread), mask, writes ? mask : std::uint8_t{0},
                   is_tolerated ? std::uint8_t{Touch::is_tolerated} : std::uint8_t{0}, word.life},
                  word.is_mixed ? all : plain_only, moment);
  if (finding != Finding::nothing || is_tolerated) return finding;
  if (word.life.is_freed) return Finding::use_after_free;
  return ((word.life.ended | word.life.dead) & mask) != 0 ? Finding::use_after_end : finding;
}

/// The words of each location, and which of them hold atomics of different extents.
class LocationWords {
 public:
  struct Part {
    WordId word = 0;
    std::uint8_t mask = 0;
  };

  /// Takes in the locations that are new.
  void update(const std::deque<Location>& locations, Races& races);
  [[nodiscard]] std::size_t size() const { return parts_.size(); }
  /// Empty for one of the harness.
  [[nodiscard]] const std::vector<Part>& operator[](LocationId location) const { return parts_[location]; }

 private:
  std::vector<std::vector<Part>> parts_;
  std::unordered_map<WordId, std::uint8_t> taken_;
};

}  // namespace turnstile::memory
