// What the modelled calls keep where threads share memory. It is ordinary memory, so it is reset, and checked
// for races, like the subject's own.
#pragma once

#include <array>
#include <cstdint>
#include <ctime>

#include "runtime/control.hpp"

namespace turnstile::runtime {

inline constexpr std::size_t size_classes = 64;
inline constexpr std::size_t most_keys = 32;

/// A function to call when a thread or the program ends.
struct Cleanup {
  void (*function)(void*) = nullptr;
  void* argument = nullptr;
  Cleanup* next = nullptr;
};

/// Follows the thread's thread_local variables.
struct alignas(16) ThreadRecord {
  void* result;
  std::uint64_t is_claimed;  // Joined or detached.
  Cleanup* cleanups;
  std::uint64_t refused_lock;  // As in ThreadState::held.
  std::uintptr_t pointer_lock;
  std::uint64_t has_values;
  std::array<void*, most_keys> values;
  std::array<void*, size_classes> freed;
};

/// At the start of the arena.
struct alignas(16) ProgramRecord {
  Cleanup* cleanups;
  void* object;
  std::uint64_t critical_section;
  std::uint64_t keys;
  std::array<void (*)(void*), most_keys> destructors;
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
int lock_mutex(void* mutex);
void release_mutex(void* mutex);
void begin_timed_wait();
/// Makes the clock show that `deadline` has passed.
void time_out(const timespec* deadline);

}  // namespace turnstile::runtime
