// The one block of memory that a running fiber, its signal handlers and the host all write. It has pages
// of its own, since the rest of the process may be write-protected while a fiber runs.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <turnstile/detail/seam.hpp>

#include "core/schedule.hpp"
#include "runtime/heap.hpp"
#include "runtime/layout.hpp"

namespace turnstile::runtime {

/// The value of an atomic of up to 16 bytes.
using Wide = std::array<Value, 2>;

/// Marks the address of an object to name a location that a model keeps for it, such as a queue of sleepers.
/// Bits 48 to 51 say which.
inline constexpr std::uintptr_t queue_bit = std::uintptr_t{1} << 62U;
constexpr bool is_queue(std::uintptr_t address) { return address >> 52U == queue_bit >> 52U; }

/// Return addresses less one, innermost first, of the calls in the subject's own module.
struct CallStack {
  std::array<std::uintptr_t, 24> calls{};
  std::size_t depth = 0;

  [[nodiscard]] std::span<const std::uintptr_t> all() const { return std::span(calls).first(depth); }
};

struct Request {
  seam::Access access;
  std::uintptr_t address = 0;
  Value operand = 0;
  Value expected = 0;
  std::source_location where;
  std::uintptr_t frame = 0;  // A frame pointer, from which the stack can be walked.
  bool frees = false;        // The address is that of the word which says whether a heap block is taken.
};

/// The operand of a request for `nothing`, which the host answers without a step.
enum class Question : std::uint8_t {
  next_child,  // The number that the thread's next child will have.
  reader,      // The Reader of the clock that is being read.
  caller,      // 1 if the modelled call comes from a header of the C++ library.
  timed_wait,  // No answer: the host notes where the program began one.
};

/// Why a fiber was abandoned.
struct Fault {
  enum class Cause : std::uint8_t {
    signal,
    exception,
    assertion,  // These three are explained by Control::text.
    misuse,
    refusal,
    timeout,
    needs_sharing,  // Control::text says what the thread did that isolated threads cannot.
  };

  Cause cause = Cause::signal;
  int signal = 0;
  std::uintptr_t address = 0;
  std::uintptr_t instruction = 0;
  std::uintptr_t frame = 0;
  const char* type_name = nullptr;
};

/// A plain access, or something that counts as one.
struct Entry {
  enum class Kind : std::uint8_t {
    read,
    overread,        // An instruction loads this along with what the program reads, so it cannot race.
    inspect,         // A read through the shim, which needs its object alive.
    reported_write,  // The program writes this, though instructions may spare some. It is only for races.
    free,
    retire,   // The end of a frame, or of a thread's thread_local variables.
    destroy,  // The end of an object of the shim.
    // From here on the journal keeps the old bytes.
    write,
    atomic_write,
    allocate,
    bookkeep,  // A write by the runtime that cannot race.
    opaque,    // Uninstrumented code may write anywhere in here.
  };

  std::uintptr_t address = 0;
  std::uint32_t size = 0;
  Kind kind = Kind::read;
  bool is_fresh = false;

  [[nodiscard]] bool keeps_bytes() const { return kind >= Kind::write; }
  [[nodiscard]] Range bytes() const { return {address, address + size}; }
};

/// The plain accesses of one run.
struct Journal {
  std::span<Entry> entries;
  std::span<CallStack> stacks;  // One for each entry, if they are kept.
  std::span<char> old_bytes;
  std::size_t count = 0;
  std::size_t bytes_used = 0;
  std::array<std::uint32_t, 64> recent{};  // A filter against repeats: 1 + the number of an entry.
};

/// A thread's state apart from its stack and heap. It has no padding, so it is saved as bytes.
struct ThreadState {
  void* context = nullptr;
  std::uintptr_t frame = 0;  // A frame pointer, from which the stack can be walked.
  std::size_t heap_used = 0;
  std::array<std::uintptr_t, 2> exceptions{};  // The C++ runtime's record of exceptions in flight.
  std::int64_t error_number = 0;
  Action pending;

  std::uint32_t fresh_from = 0;  // What it has allocated beyond this, no other thread can have reached.
  std::uint16_t spawned = 0;
  std::uint16_t held_count = 0;
  std::uint64_t freed_sizes = 0;  // A bit for each class of size.
  std::int64_t clock = 0;         // The time that the thread saw last; see library/clocks.cpp.
  /// The deadline of a wait that has ended in this stretch; negated if it need not have passed.
  std::int64_t overdue = 0;
  std::uint64_t refused_lock = 0;  // As in `held`.
  /// Each is an address with a number in its top 16 bits: locks and how they are held, or for an isolated
  /// thread its own objects of the shim and their sizes.
  std::array<std::uint64_t, 64> held{};

  [[nodiscard]] std::size_t saved_bytes() const {
    return offsetof(ThreadState, held) + (held_count * sizeof(held[0]));
  }
  [[nodiscard]] std::span<std::uint64_t> holdings() { return std::span(held).first(held_count); }
  static constexpr std::uintptr_t address_of(std::uint64_t holding) { return holding << 16U >> 16U; }
};

/// What a new thread is to run.
struct Launch {
  static constexpr std::int64_t other = -1;
  static constexpr std::int64_t coordinator = -2;
  static constexpr std::int64_t finisher = -3;
  static constexpr std::int64_t constructor = -4;
  static constexpr std::int64_t main = -5;

  void* (*function)(void*) = nullptr;
  void* argument = nullptr;
  std::int64_t role = other;  // A process number, or one of the above.
  Phase phase = Phase::running;
  std::uint32_t float_mode = 0;  // Its parent's.
};

/// Something that the host is told without a pause.
struct Notes {
  bool spun = false;
  bool is_opaque = false;
  bool is_streaming = false;     // It has made a non-temporal store, and no store fence since.
  bool could_reuse = false;      // It allocated a size that it had freed.
  bool is_in_std_lock = false;   // The next attempt on a lock is one of std::lock's.
  bool tried_lock = false;       // It made any other attempt.
  bool reordered_locks = false;  // std::lock tried again, which it does in another order than libstdc++.
  bool mistook_thread = false;   // An exit handler depends on a thread that it may not run on.
  bool uses_errno = false;
  unsigned hidden_steps = 0;
};

struct Control {
  // First, where the code that preserves registers around a probe can find them.
  Range quiet;  // Accesses to this part of the thread's own memory need no record.
  std::uintptr_t spare_stack = 0;

  const seam::Subject* subject = nullptr;
  void* object = nullptr;
  int processes = 0;
  int rounds = 0;
  Mode mode = Mode::isolated;
  bool has_t2_steps = false;  // As in Schedule.
  bool hides_fresh_atomics = false;
  bool is_constructing = false;  // Isolated threads have not started yet.
  Layout layout;
  std::size_t tls_module = 0;
  std::size_t tls_bytes = 0;
  Range code;
  std::array<Range, 6> ignored;  // Constants, and what the libraries keep for the real thread.
  Range error_number;            // errno, which is one of those.
  std::array<Range, 66> heaps;   // The used part of each, which uninstrumented code may write.
  bool freed_foreign = false;  // An isolated thread has freed what neither it nor the constructor allocated.
  std::size_t stop_at = ~std::size_t{0};  // For a debugger: the entry at which to stop, or 0 on resuming.
  bool stops_on_resuming = false;
  std::array<std::uintptr_t, 64> callers{};  // Answers to Question::caller: twice the call, plus the answer.

  // The current run.
  void* host = nullptr;
  ThreadId thread = none;
  ThreadState state;
  Launch launch;
  Heap heap;
  Phase phase = Phase::done;
  bool past_doorway = false;
  Notes notes;
  Range released;  // Spans the blocks that an isolated thread has freed.
  Journal journal;
  std::uintptr_t probe_frame =
      0;  // Of the last probe that moved to the spare stack, which follows this block.
  std::uintptr_t lowest_frame = 0;
  std::uintptr_t highest_return = 0;  // The top of the outermost frame that has ended.
  /// The address of an access that a call has dealt with, and that a probe is about to see again: an atomic
  /// load, which Clang leaves in the code, or the store of a virtual table's address.
  std::uintptr_t echo = 0;
  Range bound;  // See Probe::bounded_read.
  bool next_is_weak = false;
  std::optional<Wide> next_waits_for;
  bool must_pause = false;
  Request request;
  std::array<Wide, 2> wide{};  // A wide atomic's operand and expected value, then the value that it read.
  seam::Reply reply;
  std::optional<Fault> fault;
  std::array<char, 512> text{};
  CallStack last_throw;
  unsigned ticks_left = 0;
};

/// Set only while a fiber runs on this thread.
[[gnu::tls_model("initial-exec"),
  gnu::visibility("default")]] extern constinit thread_local Control* running asm("__turnstile_running");

}  // namespace turnstile::runtime
