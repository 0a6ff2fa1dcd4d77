// What the modelled calls keep where threads share memory. It is ordinary memory, so it is reset, and checked
// for races, like the subject's own.
#pragma once

#include <array>
#include <cstdint>

#include "runtime/control.hpp"
#include "support/limits.hpp"

namespace turnstile::runtime {

inline constexpr std::size_t size_classes = 64;
inline constexpr std::size_t most_keys = 32;

/// A function to call when a thread or the program ends.
struct Cleanup {
  void (*function)(void*) = nullptr;
  void* argument = nullptr;
  Cleanup* next = nullptr;
};

enum class Claim : std::uint64_t { open, detached, joined };  // NOLINT(performance-enum-size)

/// Follows the thread's thread_local variables.
struct alignas(16) ThreadRecord {
  void* result;
  Claim claim;
  Cleanup* cleanups;
  Cleanup* exit_handlers;  // Those that this thread has taken on, if it ends the program.
  std::uint64_t children;  // A bit for each.
  bool is_unwinding;       // For pthread_exit.
  bool ends_program;
  bool stands_in;  // It runs the exit handlers for another thread, which may have ended last.
  std::uintptr_t pointer_lock;
  std::uint64_t has_values;
  std::array<void*, most_keys> values;
  std::array<void*, size_classes> freed;
};

struct Key {
  void (*destructor)(void*) = nullptr;
  bool is_live = false;
  bool was_deleted = false;
  std::uint8_t rank = 0;  // The number that glibc would give it, which orders the destructors.
};

/// Which thread has which pthread_t, in Mode::recycling.
struct Identities {
  std::array<std::uint8_t, limits::threads> ids;  // By thread; 0 for its number plus one.
  std::array<std::uint8_t, limits::threads>
      successors;                                    // By id less one: the thread that took it last, or 0.
  std::array<std::uint8_t, limits::threads> claims;  // How many of its end and its claim have happened.
  std::array<std::uint8_t, limits::threads> spare;
  std::uint8_t spare_count;
};

/// At the start of the arena.
struct alignas(16) ProgramRecord {
  Cleanup* cleanups;
  Cleanup* quick_cleanups;
  void* object;
  std::uint64_t critical_section;
  std::uint64_t time;       // See clocks.cpp.
  std::uint64_t key_count;  // Its upper half has a bit for each rank that is taken.
  std::array<Key, most_keys> keys;
  Identities identities;
};

inline ThreadRecord& record_of(const Control& control, ThreadId thread) {
  return *reinterpret_cast<ThreadRecord*>(control.layout.heap(thread).begin + control.tls_bytes);
}
inline ProgramRecord& program_record(const Control& control) {
  return *reinterpret_cast<ProgramRecord*>(control.layout.arena().begin);
}

/// Where the thread allocates.
inline Range heap_of(const Control& control, ThreadId thread) {
  const Range own = control.layout.heap(thread);
  if (control.is_constructing) return control.layout.arena();
  if (!shares_memory(control.mode)) return {own.begin + control.tls_bytes, own.end};
  if (thread == 0) return {control.layout.arena().begin + sizeof(ProgramRecord), control.layout.arena().end};
  return {own.begin + control.tls_bytes + sizeof(ThreadRecord), own.end};
}

// What one family of calls needs of another.
Cleanup* new_cleanup(void (*function)(void*), void* argument);
ThreadId spawn(const Launch& launch);
void* join(ThreadId thread);
void run_thread_cleanups();
[[noreturn]] void end_thread(void* result);
/// Calls the function, and catches pthread_exit.
void* run_launch(const Launch& launch);
[[noreturn]] void end_program(int status);
/// Fails if the thread has caught the unwinding of pthread_exit and gone on.
void require_no_unwinding();
/// For a call whose result depends on which thread makes it.
void depend_on_thread();
void run_key_destructors();
void require_no_standard_lock();

}  // namespace turnstile::runtime
