#pragma once

#include <stop_token>
#include <thread>
#include <turnstile/detail/build.hpp>

namespace turnstile::inline TURNSTILE_BUILD::locks {

/// Runs the lock's coordinator until the returned thread is destroyed or asked to stop. It stops between
/// grants, so the holder can still leave, and a later coordinator serves whoever is still waiting.
template <class Lock>
[[nodiscard]] std::jthread start_coordinator(Lock& lock) {
  return std::jthread([&lock](const std::stop_token& stop) { lock.coordinate(stop); });
}

}  // namespace turnstile::inline TURNSTILE_BUILD::locks
