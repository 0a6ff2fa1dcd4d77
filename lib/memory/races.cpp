#include "memory/races.hpp"

namespace turnstile::memory {

WordId Races::word_for(std::uintptr_t address) {
  const auto [entry, is_new] = ids_.try_emplace(address, static_cast<WordId>(words_.size()));
  if (is_new) words_.push_back({address});
  return entry->second;
}

void LocationWords::update(const std::deque<Location>& locations, Races& races) {
  while (parts_.size() < locations.size()) {
    const Location& cell = locations[parts_.size()];
    std::vector<Part>& parts = parts_.emplace_back();
    for_each_word(cell.address, cell.harness ? 0 : cell.size, [&](std::uintptr_t address, std::uint8_t mask) {
      const WordId word = parts.emplace_back(Part{races.word_for(address), mask}).word;
      if ((taken_[word] & mask) != 0) races.mark_mixed(word);
      taken_[word] |= mask;
    });
  }
}

}  // namespace turnstile::memory
