#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

namespace turnstile {

struct Range {
  std::uintptr_t begin = 0;
  std::uintptr_t end = 0;

  [[nodiscard]] bool contains(std::uintptr_t address) const { return address >= begin && address < end; }
  [[nodiscard]] std::size_t size() const { return end - begin; }
  [[nodiscard]] char* data() const { return reinterpret_cast<char*>(begin); }
};

inline bool any_contains(std::span<const Range> ranges, std::uintptr_t address) {
  return std::ranges::any_of(ranges, [&](const Range& range) { return range.contains(address); });
}

}  // namespace turnstile
