// All that the rest of turnstile knows of Relacy. Its headers redefine `new`, `delete` and `assert`, and
// replace the global operator new, so the adapter is a shared library of its own that exports one function.
//
// Relacy schedules the threads, chooses which store each load reads, and detects races. Its atomics hold the
// numbers of stores and not their values, so that its choices can be written down as a seed.
#pragma once

#include <cstdint>

namespace turnstile::relacy {

struct Instruction {
  enum class Type : std::uint8_t {
    stop,
    sleep,
    local,
    load,
    store,
    update,
    failed_compare,
    fence,
    plain_read,
    plain_write
  };

  Type type = Type::stop;
  std::uint8_t order = 0;  // Relaxed, acquire, release, acq_rel, seq_cst.
  std::uint32_t location = 0;
};

/// The program under test. Nothing here may throw.
class Guest {
 public:
  Guest() = default;
  Guest(const Guest&) = delete;
  Guest& operator=(const Guest&) = delete;
  virtual ~Guest() = default;

  /// Starts an execution and returns how many locations it may use; 0 ends the run.
  virtual std::uint32_t begin() noexcept = 0;
  virtual bool has_ended(unsigned thread) noexcept = 0;
  virtual bool is_spinning(unsigned thread) noexcept = 0;
  virtual bool may_fail_spuriously(unsigned thread) noexcept = 0;
  virtual Instruction next(unsigned thread, bool spurious) noexcept = 0;
  /// `age` counts the stores that came after the one that was read.
  virtual void done(unsigned thread, std::uint32_t age, bool spurious, bool races) noexcept = 0;
};

struct Parameters {
  enum class Search : std::uint8_t { random, bounded, full };

  unsigned threads = 0;
  Search search = Search::random;
  unsigned context_bound = 0;
  std::uint64_t first_iteration = 1;
};

/// True if the scheduler ran out of schedules, false if the guest ended the run.
[[gnu::visibility("default")]] bool simulate(Guest& guest, const Parameters& parameters);

}  // namespace turnstile::relacy
