// The seam between a subject and an engine. It speaks of addresses and bits, never of C++ types, so a
// subject is compiled once for all engines.
#pragma once

#include <cstdint>
#include <source_location>
#include <stop_token>

namespace turnstile::seam {

enum class Op : std::uint8_t {
  load,
  store,
  exchange,
  fetch_add,
  fetch_sub,
  fetch_and,
  fetch_or,
  fetch_xor,
  compare_exchange_strong,
  compare_exchange_weak,
  wait,  // A load that sleeps until notified if it reads the operand.
  notify_one,
  notify_all,
  fence,
  read,
  write,
  construct,
  destroy,
  // Remarks: these inform the engine and are not steps of a schedule.
  spin,
  doorway,
  assertion_failed,  // The address is the condition's text.
  name,              // The operand is a string, `expected` an array index or `no_index`.
  name_value,        // The operand is a string, `expected` the value that it names.
  sole_writer,       // The operand is a process, or -1 for the coordinator.
  // Issued by the harness, never by the shim.
  critical,
  exit,
  join,
  done,
  nothing,
  stuck,
  crash,
  refusal,
  // Issued by the runtime's models of threads and of blocking calls. In the comments, v is the value read.
  start,      // A thread's first step.
  spawn,      // The operand is the new thread.
  await_end,  // The operand is a thread.
  end,
  quit,         // Ends the whole program.
  choose,       // One of `operand` ways.
  lock,         // Blocks until v & expected is 0, then adds the operand.
  try_lock,     // The same, but fails instead.
  unlock,       // Subtracts the operand.
  take,         // Blocks until v is not 0, then subtracts 1.
  try_take,     // The same, but fails instead.
  enqueue,      // Adds the operand, a thread's bit, to a set of sleepers.
  sleep,        // Blocks until the operand's bit is clear, or clears it, which is a spurious wake-up.
  timed_sleep,  // The same, but times out instead of blocking.
  wake_one,  // Blocks until v & expected is 0, then clears any one bit. Writes a 0 again if the operand is 1.
  wake_all,  // The same for all bits.
  await,     // Blocks until v & expected is the operand.
};

enum class Type : std::uint8_t { unsigned_integer, signed_integer, boolean, pointer, floating };

inline constexpr std::uint64_t no_index = ~std::uint64_t{0};
/// Stands for the failure order of a compare-exchange that was given one order only.
inline constexpr std::uint8_t derived_order = 0xff;

/// Fits one register, so that a call leaves nothing on the stack that the explorer would take for state.
struct Access {
  Op op = Op::nothing;
  std::uint8_t size = 0;
  Type type = Type::unsigned_integer;
  bool plain = false;      // A `var`, not an atomic.
  std::uint8_t order = 0;  // A std::memory_order.
  std::uint8_t failure_order = derived_order;
  bool is_raw = false;      // Nothing reports the start and end of its life, as with a std::atomic.
  bool is_library = false;  // Part of a modelled call, so its order is not the user's to choose.
};

struct Reply {
  std::uint64_t value = 0;
  std::uint64_t succeeded = 0;  // For a compare-exchange.
};

using Backend = Reply (*)(Access access, const void* address, std::uint64_t operand, std::uint64_t expected,
                          std::source_location where);

/// What can be checked. A lock has `lock` and `unlock`, any other registered test has `run`, and a program
/// has `main`.
struct Subject {
  const char* name = nullptr;
  std::source_location where;
  int min_processes = 1;
  int max_processes = 0;  // 0: any number.
  void* (*create)(int processes) = nullptr;
  void (*lock)(void* object, int self) = nullptr;
  void (*unlock)(void* object, int self) = nullptr;
  void (*coordinate)(void* object, const std::stop_token& stop) = nullptr;
  void (*run)(void* object, int self) = nullptr;
  void (*finish)(void* object) = nullptr;
  Backend* backend = nullptr;  // The slot that the subject's code calls through.
  const Subject* next = nullptr;
  int (*main)(void* context) = nullptr;
  void (*finalise)(void* context) = nullptr;
  void* context = nullptr;
  const void* code = nullptr;  // Anywhere in the module of a program; otherwise `backend` tells.
  const char* file = nullptr;  // Of a program that has no `where`.
};

}  // namespace turnstile::seam
