// The one block of memory that a running fiber, its signal handlers and the host all write. It has pages
// of its own, since the rest of the process may be write-protected while a fiber runs.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <turnstile/detail/seam.hpp>

#include "core/action.hpp"
#include "runtime/heap.hpp"
#include "runtime/layout.hpp"
#include "runtime/ledger.hpp"

namespace turnstile::runtime {

struct Request {
  seam::Access access;
  std::uintptr_t address = 0;
  Value operand = 0;
  Value expected = 0;
  std::source_location where;
  std::uintptr_t caller = 0;
  bool frees = false;  // The address is that of the word which says whether a heap block is taken.
};

/// Why a fiber was abandoned.
struct Fault {
  enum class Cause : std::uint8_t {
    signal,
    exception,
    assertion,
    exit,
    bad_free,
    timeout,
    plain_access,
    conflict,
    static_local,
    heap_full
  };

  Cause cause = Cause::signal;
  int signal = 0;
  std::uintptr_t address = 0;
  std::uintptr_t instruction = 0;
  ThreadId other = none;
  const char* type_name = nullptr;
};

/// A thread's state apart from its stack and heap. It has no padding, so it is saved as bytes.
struct ThreadState {
  void* context = nullptr;
  std::size_t heap_used = 0;
  std::array<std::uintptr_t, 2> exceptions{};  // The C++ runtime's record of exceptions in flight.
  std::int64_t error_number = 0;
  Action pending;
};

struct Control {
  const seam::Subject* subject = nullptr;
  void* object = nullptr;
  int processes = 0;
  int rounds = 0;
  ThreadId coordinator = none;
  ThreadId finisher = none;
  ThreadId constructor = none;
  Layout layout;
  std::size_t tls_module = 0;
  std::optional<Ledger> ledger;
  Range code;
  std::array<Range, 2> watched;  // The subject's plain memory.
  bool recording = false;        // Plain accesses fault, and go into the ledger.
  bool auditing = false;         // Without a ledger: plain reads fault, and go into `reads`.
  bool freed_foreign = false;    // A thread has freed what neither it nor the constructor allocated.

  // The current run.
  void* host = nullptr;
  ThreadId thread = none;
  Heap heap;
  Phase phase = Phase::done;
  bool past_doorway = false;
  bool spun = false;
  Range released;                // Spans the blocks that the thread has freed.
  std::array<Range, 256> reads;  // What the first `traps` plain accesses read.
  Request request;
  seam::Reply reply;
  std::optional<Fault> fault;
  std::array<char, 256> text{};  // Of an exception or a failed assert.
  std::uintptr_t last_throw = 0;
  unsigned ticks_left = 0;
  unsigned traps = 0;
  bool stepping = false;
};

/// Set only while a fiber runs on this thread.
[[gnu::tls_model("initial-exec")]] extern constinit thread_local Control* running;

}  // namespace turnstile::runtime
