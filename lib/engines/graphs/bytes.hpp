// Some bytes of memory, with a value for each.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "core/shared_code.hpp"

namespace turnstile::graphs {

class Bytes {
 public:
  bool operator==(const Bytes&) const = default;
  [[nodiscard]] bool empty() const { return words_.empty(); }

  /// Which bytes of the word at `address` are in the set.
  [[nodiscard]] std::uint8_t mask_at(std::uintptr_t address) const {
    const auto found = words_.find(address);
    return found == words_.end() ? 0 : found->second.mask;
  }

  void set(std::uintptr_t address, std::uint8_t mask, Value value) {
    if (mask == 0) return;
    Word& word = words_[address];
    word = {static_cast<std::uint8_t>(word.mask | mask),
            (word.value & ~spread_mask(mask)) | (value & spread_mask(mask))};
  }
  /// Adds those that are not in the set yet.
  void add(std::uintptr_t address, unsigned mask, Value value) {
    set(address, static_cast<std::uint8_t>(mask & ~mask_at(address)), value);
  }
  void add(const Bytes& others) {
    for (const auto& [address, word] : others.words_) add(address, word.mask, word.value);
  }

  void remove(std::uintptr_t address, unsigned mask) {
    const auto found = words_.find(address);
    if (found == words_.end()) return;
    Word& word = found->second;
    word.mask &= static_cast<std::uint8_t>(~mask);
    word.value &= spread_mask(word.mask);
    if (word.mask == 0) words_.erase(found);
  }
  /// Removes those that have the same value in both.
  void remove_equal(std::uintptr_t address, std::uint8_t mask, Value value) {
    const auto found = words_.find(address);
    if (found != words_.end()) remove(address, mask & ~unsigned{differing_bytes(found->second.value, value)});
  }
  void remove_equal(const Bytes& others) {
    for (const auto& [address, word] : others.words_) remove_equal(address, word.mask, word.value);
  }

  /// As the inputs of a stretch.
  [[nodiscard]] std::vector<Touch> touches() const {
    std::vector<Touch> all;
    all.reserve(words_.size());
    for (const auto& [address, word] : words_)
      all.push_back({.address = address, .before = word.value, .input = word.mask});
    return all;
  }

 private:
  struct Word {
    std::uint8_t mask = 0;
    Value value = 0;

    bool operator==(const Word&) const = default;
  };

  std::map<std::uintptr_t, Word> words_;
};

/// Whether every byte of the mask `part` is in `whole`.
constexpr bool is_within(unsigned part, unsigned whole) { return (part & ~whole) == 0; }

}  // namespace turnstile::graphs
