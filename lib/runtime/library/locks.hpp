// What all locks share. A lock is the first word of its object: 0 if it is free, and otherwise its owner in
// the upper half or the number of its readers in the lower. Each thread keeps the list of those that it
// holds.
#pragma once

#include <pthread.h>

#include "runtime/library/rules.hpp"

namespace turnstile::runtime {

using LockWord = std::uint32_t;

/// An entry of ThreadState::held is a lock's address, these flags, and how often the thread holds it.
namespace held {
inline constexpr std::uint64_t for_reading = std::uint64_t{1} << 48U;
inline constexpr std::uint64_t by_standard = std::uint64_t{1} << 49U;  // Taken through the C++ library.
inline constexpr std::uint64_t with_gate = std::uint64_t{1} << 50U;    // See shared_locks.cpp.
inline constexpr std::uint64_t once = std::uint64_t{1} << 51U;
}  // namespace held

/// Null if the thread does not hold the lock.
std::uint64_t* holding_of(const volatile void* lock);
/// `op` is `lock` or `try_lock`. Returns 0 or EBUSY.
int acquire_lock(Op op, const volatile void* lock, std::uint64_t flags = 0);
void hold_again(std::uint64_t& holding);
void release_lock(const volatile void* lock);
/// Counts as a write, so that it races with any use that is not over.
void destroy_lock(volatile void* lock);
/// Whether the bytes are exactly those of a lock that is held. They may be left over from anything.
bool looks_held(const void* lock);

/// A step on a lock that is no object of the program's, and so in no list. True if it wrote.
bool on_inner_lock(Op op, const LockWord* lock, std::memory_order order);

// For condition variables.
int lock_mutex(pthread_mutex_t* mutex);
/// Whether giving the mutex up is an error that POSIX defines.
bool denies_release(pthread_mutex_t* mutex);

}  // namespace turnstile::runtime
