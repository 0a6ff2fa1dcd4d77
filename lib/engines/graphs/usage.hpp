// What threads have done to each word of memory, in any execution of the search so far.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "memory/races.hpp"
#include "support/wire.hpp"

namespace turnstile::graphs {

/// Accesses to one word, as masks of its bytes.
struct Use {
  std::uint8_t read = 0;
  std::uint8_t written = 0;
  std::uint8_t loaded = 0;  // Atomically, like the next.
  std::uint8_t stored = 0;
  std::uint8_t repeated = 0;  // By a lap's store.

  void add(Use other) {
    read |= other.read;
    written |= other.written;
    loaded |= other.loaded;
    stored |= other.stored;
    repeated |= other.repeated;
  }
  /// For a lap's accesses: whether they must be ordered with these of another thread.
  [[nodiscard]] bool conflicts_with(Use other) const {
    return ((written & (other.read | other.written | other.loaded | other.stored)) |
            (read & (other.written | other.stored)) | (stored & other.read) | (repeated & other.stored) |
            ((loaded | stored) & other.written)) != 0;
  }
};

/// For each byte of a word: nobody (0), one thread (its number plus one), or several.
class Who {
 public:
  void add(std::uint8_t mask, ThreadId thread) {
    for (unsigned byte = 0; byte < bytes_.size(); ++byte)
      add_at(byte, ((mask >> byte) & 1U) != 0 ? static_cast<std::uint8_t>(thread + 1) : 0);
  }
  void add(const Who& other) {
    for (unsigned byte = 0; byte < bytes_.size(); ++byte) add_at(byte, other.bytes_[byte]);
  }
  [[nodiscard]] bool is_only(std::uint8_t mask, ThreadId thread) const {
    for (unsigned byte = 0; byte < bytes_.size(); ++byte) {
      if (((mask >> byte) & 1U) != 0 && bytes_[byte] != 0 && bytes_[byte] != thread + 1) return false;
    }
    return true;
  }

 private:
  void add_at(unsigned byte, std::uint8_t who) {
    if (who != 0 && bytes_[byte] != who) bytes_[byte] = bytes_[byte] == 0 ? who : 0xff;
  }

  std::array<std::uint8_t, 8> bytes_{};
};

/// It leaves out what cannot meet a lap: the steps of a thread that is alone, and accesses to fresh blocks.
struct Usage {
  Use made;
  Use in_laps;  // Of this process's tree only.
  Who storers;
  // Masks of bytes.
  std::uint8_t inspected = 0;  // By a step that could tell that a lock is held, such as try_lock.
  std::uint8_t notified_singly = 0;
  std::uint8_t contended = 0;  // Stored to in no certain order, or between a store and its repetition.

  /// What may be other threads' accesses.
  [[nodiscard]] Use rivals_of(ThreadId thread) const {
    Use rivals = made;
    if (storers.is_only(made.stored, thread)) rivals.stored = 0;
    return rivals;
  }

  void add(const Usage& other) {
    made.add(other.made);
    storers.add(other.storers);
    inspected |= other.inspected;
    contended |= other.contended;
    notified_singly |= other.notified_singly;
  }
};

class Usages {
 public:
  explicit Usages(memory::Races& races) : races_(races) {}

  Usage& operator[](memory::WordId word) {
    if (word >= all_.size()) all_.resize(races_.words());
    return all_[word];
  }

  void write(Writer& out) const {
    std::vector<std::uintptr_t> addresses(all_.size());
    for (memory::WordId word = 0; word < all_.size(); ++word) addresses[word] = races_.address_of(word);
    out << addresses << all_;
  }
  void absorb(Reader& in) {
    const auto addresses = in.get<std::vector<std::uintptr_t>>();
    const auto others = in.get<std::vector<Usage>>();
    for (std::size_t i = 0; i < others.size(); ++i) (*this)[races_.word_for(addresses[i])].add(others[i]);
  }

 private:
  memory::Races& races_;
  std::vector<Usage> all_;
};

}  // namespace turnstile::graphs
