// A set of addresses, kept as a few sorted ranges.
#pragma once

#include <vector>

#include "support/range.hpp"

namespace turnstile {

class RangeSet {
 public:
  void add(Range range) {
    if (range.begin >= range.end) return;
    remove(range);
    ranges_.insert(first_after(range.begin), range);
  }

  void remove(Range range) {
    if (range.begin >= range.end) return;
    auto at = first_after(range.begin);
    if (at != ranges_.end() && at->begin < range.begin) {
      const Range below{at->begin, range.begin};
      at->begin = range.begin;
      at = ranges_.insert(at, below) + 1;
    }
    const auto last =
        std::find_if(at, ranges_.end(), [&](const Range& next) { return next.end > range.end; });
    at = ranges_.erase(at, last);
    if (at != ranges_.end()) at->begin = std::max(at->begin, range.end);
  }
  void remove(const RangeSet& others) {
    for (const Range& range : others.ranges_) remove(range);
  }

  /// A bit for each of the eight bytes from `address`.
  [[nodiscard]] std::uint8_t mask_at(std::uintptr_t address) const {
    unsigned mask = 0;
    for (auto at = std::ranges::upper_bound(ranges_, address, {}, &Range::end);
         at != ranges_.end() && at->begin < address + 8; ++at)
      mask |= (1U << (std::min(at->end, address + 8) - address)) -
              (1U << (std::max(at->begin, address) - address));
    return static_cast<std::uint8_t>(mask);
  }

  [[nodiscard]] std::span<const Range> ranges() const { return ranges_; }

 private:
  /// The first range that ends after the address.
  std::vector<Range>::iterator first_after(std::uintptr_t address) {
    return std::ranges::upper_bound(ranges_, address, {}, &Range::end);
  }

  std::vector<Range> ranges_;
};

}  // namespace turnstile
