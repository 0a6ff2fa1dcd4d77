#pragma once

#include <cstddef>
#include <cstdint>

namespace turnstile::runtime {

struct Range {
  std::uintptr_t begin = 0;
  std::uintptr_t end = 0;

  [[nodiscard]] bool contains(std::uintptr_t address) const { return address >= begin && address < end; }
  [[nodiscard]] std::size_t size() const { return end - begin; }
  [[nodiscard]] char* data() const { return reinterpret_cast<char*>(begin); }
};

}  // namespace turnstile::runtime
