#include "runtime/heap.hpp"

#include <algorithm>
#include <cstring>

namespace turnstile::runtime {
namespace {

Header& header_at(std::uintptr_t address) { return *reinterpret_cast<Header*>(address); }

std::uintptr_t round_up(std::uintptr_t value, std::size_t alignment) {
  return (value + alignment - 1) / alignment * alignment;
}

}  // namespace

void* Heap::allocate(std::size_t size, std::size_t alignment) {
  if (size > space.size() || alignment > space.size()) return nullptr;
  size = round_up(std::max<std::size_t>(size, 1), sizeof(Header));
  alignment = std::max(alignment, sizeof(Header));
  const std::uintptr_t top = space.begin + used;
  for (std::uintptr_t at = space.begin;; at += header_at(at).size) {
    const bool is_top = at >= top;
    if (!is_top && header_at(at).state != 0) continue;
    const std::uintptr_t limit = is_top ? space.end : at + header_at(at).size;
    const std::uintptr_t start = round_up(at + sizeof(Header), alignment) - sizeof(Header);
    const std::uintptr_t end = start + sizeof(Header) + size;
    if (end > limit) {
      if (is_top) return nullptr;
      continue;
    }
    std::memset(reinterpret_cast<void*>(at), 0, end - at);
    if (start != at) header_at(at) = {start - at, 0};
    header_at(start) = {end - start, 1};
    if (is_top) used = end - space.begin;
    if (!is_top && end != limit) header_at(end) = {limit - end, 0};
    return reinterpret_cast<void*>(start + sizeof(Header));
  }
}

bool Heap::release(void* memory) {
  const std::uintptr_t target = reinterpret_cast<std::uintptr_t>(memory) - sizeof(Header);
  const std::uintptr_t top = space.begin + used;
  std::uintptr_t hole = space.begin;
  std::uintptr_t at = space.begin;
  for (; at < target && at < top; at += header_at(at).size) {
    if (header_at(at).state != 0) hole = at + header_at(at).size;
  }
  if (at != target || at >= top || header_at(at).state == 0) return false;
  std::uintptr_t end = at + header_at(at).size;
  if (end < top && header_at(end).state == 0) end += header_at(end).size;
  std::memset(reinterpret_cast<void*>(hole), 0, end - hole);
  if (end == top) {
    used = hole - space.begin;
  } else {
    header_at(hole) = {end - hole, 0};
  }
  return true;
}

std::uintptr_t Heap::mark_of(const void* memory) {
  return reinterpret_cast<std::uintptr_t>(memory) - sizeof(Header) + offsetof(Header, state);
}

Range Heap::block_at(const void* memory) {
  const auto begin = reinterpret_cast<std::uintptr_t>(memory);
  return {begin, begin + header_at(begin - sizeof(Header)).size - sizeof(Header)};
}

}  // namespace turnstile::runtime
