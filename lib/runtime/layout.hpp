// The address space that a subject lives in. It is asked for at a fixed address, so that pointers, even
// tagged ones, have the same value in every run.
//
//   traps | arena | gap, stack, heap of thread 0 | gap, stack, heap of thread 1 | ...
#pragma once

#include <cstddef>
#include <optional>

#include "core/action.hpp"
#include "support/range.hpp"

namespace turnstile::runtime {

class Layout {
 public:
  static constexpr std::uintptr_t preferred_base = 0x2000'0000'0000;
  static constexpr std::size_t gap_bytes = std::size_t{16} << 20U;
  static constexpr std::size_t stack_bytes = std::size_t{8} << 20U;
  static constexpr std::size_t heap_bytes = std::size_t{40} << 20U;
  static constexpr std::size_t arena_bytes = std::size_t{256} << 20U;
  static constexpr std::size_t thread_bytes = gap_bytes + stack_bytes + heap_bytes;

  static constexpr std::size_t bytes_for(ThreadId threads) {
    return (2 * gap_bytes) + arena_bytes + (threads * thread_bytes);
  }

  Layout() = default;
  Layout(std::uintptr_t base, ThreadId threads) : base_(base), threads_(threads) {}

  [[nodiscard]] ThreadId capacity() const { return threads_; }
  /// Never accessible. A forbidden function is redirected to the address here that has its number.
  [[nodiscard]] Range traps() const { return {base_, base_ + (gap_bytes / 2)}; }
  /// What the constructor allocates, or else the first thread of a program.
  [[nodiscard]] Range arena() const { return {base_ + gap_bytes, base_ + gap_bytes + arena_bytes}; }
  [[nodiscard]] Range stack(ThreadId thread) const {
    const std::uintptr_t begin = arena().end + (thread * thread_bytes) + gap_bytes;
    return {begin, begin + stack_bytes};
  }
  /// Starts with the thread's thread_local variables. It adjoins the stack, so one copy saves both.
  [[nodiscard]] Range heap(ThreadId thread) const {
    return {stack(thread).end, stack(thread).end + heap_bytes};
  }
  [[nodiscard]] Range region(ThreadId thread) const { return {stack(thread).begin, heap(thread).end}; }

  [[nodiscard]] std::optional<ThreadId> owner(std::uintptr_t address) const {
    const std::uintptr_t index = (address - arena().end) / thread_bytes;
    if (index >= threads_ || !region(static_cast<ThreadId>(index)).contains(address)) return std::nullopt;
    return static_cast<ThreadId>(index);
  }
  [[nodiscard]] std::optional<ThreadId> stack_owner(std::uintptr_t address) const {
    const std::optional<ThreadId> thread = owner(address);
    return thread && stack(*thread).contains(address) ? thread : std::nullopt;
  }
  [[nodiscard]] bool is_heap(std::uintptr_t address) const {
    return arena().contains(address) || (owner(address) && !stack_owner(address));
  }

 private:
  std::uintptr_t base_ = 0;
  ThreadId threads_ = 0;
};

}  // namespace turnstile::runtime
