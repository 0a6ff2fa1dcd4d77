// Put before a file that turnstile compiles, so that std::atomic_thread_fence goes through the seam too. A
// fence touches no memory, so it could not be noticed afterwards, and leaving it out would raise false
// alarms.
#pragma once

[[gnu::always_inline]] inline void turnstile_raw_fence(int order) noexcept;

#define __atomic_thread_fence(order) turnstile_raw_fence(order)  // NOLINT(bugprone-reserved-identifier)
#include <atomic>
#undef __atomic_thread_fence

#include <turnstile/detail/call.hpp>

inline void turnstile_raw_fence(int order) noexcept {
  turnstile::seam::call({.op = turnstile::seam::Op::fence, .order = static_cast<std::uint8_t>(order)},
                        nullptr, 0, 0, {});
}
