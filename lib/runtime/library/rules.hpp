// What the models of threads and of blocking calls have in common.
#pragma once

#include <threads.h>

#include <cerrno>

#include "runtime/annex.hpp"
#include "runtime/library/hooks.hpp"

namespace turnstile::runtime {

/// For what the standard or POSIX leaves undefined. A seed t2 was recorded without these checks, and runs on
/// to the violation that it found.
inline void forbid(bool happens, std::string_view what) {
  if (happens && !running->has_t2_steps) misuse(what);
}

/// All its code runs in the check, from its initialisers to its exit handlers.
inline bool is_whole_program() { return running->subject->finalise != nullptr; }

/// Whether the modelled call comes from a header of the C++ library, whose rules are stricter than POSIX's.
[[gnu::noinline]] inline bool is_standard_call() {
  const std::uintptr_t call = walk_stack(*running, address_of(__builtin_frame_address(0))).calls[0];
  std::uintptr_t& known = running->callers[call % running->callers.size()];
  if (known / 2 != call) known = (2 * call) + ask(Question::caller).value;
  return known % 2 != 0;
}

inline int fail_with(int error) {
  errno = error;
  return -1;
}

/// What <threads.h> makes of an error of pthreads.
constexpr int c_status(int error) {
  switch (error) {
    case 0: return thrd_success;
    case EBUSY: return thrd_busy;
    case ETIMEDOUT: return thrd_timedout;
    default: return thrd_error;
  }
}

// Parts of the families of hooks.hpp.
void add_futexes(Hooks& hooks);
void add_mutexes(Hooks& hooks);
void add_shared_locks(Hooks& hooks);
void add_storage(Hooks& hooks);

}  // namespace turnstile::runtime
