// What threads have done to each word of memory, in any execution of the search. Idle laps rest on it.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "memory/races.hpp"
#include "support/wire.hpp"

namespace turnstile::graphs {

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

struct Usage {
  Who users;    // Those that read it, access it atomically, or expose it.
  Who writers;  // Atomically.
  Who triers;   // With try_lock.
  Who peekers;  // Those that read it plainly, apart from `surveyed`.
  // Masks of bytes.
  std::uint8_t exposed = 0;    // Written plainly, or freed, while another thread could reach it.
  std::uint8_t contended = 0;  // Written out of turn; see RunState::is_out_of_turn.
  std::uint8_t notified_singly = 0;
  std::uint8_t surveyed = 0;  // Read plainly by the first thread when it had joined all its children.

  void add(const Usage& other) {
    users.add(other.users);
    writers.add(other.writers);
    triers.add(other.triers);
    peekers.add(other.peekers);
    surveyed |= other.surveyed;
    exposed |= other.exposed;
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

  memory::WordId word_for(std::uintptr_t address) { return races_.word_for(address); }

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
