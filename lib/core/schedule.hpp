// A failing execution, as the choices that lead to it. Every engine's findings take this form.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/action.hpp"

namespace turnstile {

enum class Kind : std::uint8_t {
  mutual_exclusion,
  data_race,
  assertion,
  crash,
  hang,
  starvation,
  bypass,
  fcfs,
  leak
};
constexpr auto spellings(Kind /*tag*/) {
  return spelled("mutual-exclusion", "data-race", "assertion", "crash", "hang", "starvation", "bypass",
                 "fcfs", "leak");
}

struct Choice {
  ThreadId thread = 0;
  /// For an access: how many stores of the location come after the one that is read, or after the new one,
  /// in modification order. For a notification: the sleepers that wake, one bit a thread. For `choose`: the
  /// way.
  std::uint64_t detail = 0;
  /// A weak compare-exchange fails, or a wait does not sleep, although the values are equal.
  bool spurious = false;

  std::uint8_t pick = 0;  // As in Outcome.

  bool operator==(const Choice&) const = default;
};

/// What counts as a step, and what threads may share.
enum class Mode : std::uint8_t {
  shim_only,  // Steps are the shim's operations. All other memory is private or constant.
  isolated,   // The same, but std::atomic's operations are steps too.
  shared,     // Anything may be shared. Steps are atomic operations and those of threads and blocking calls.
  reusing,    // The same, and a thread gets the blocks that it has freed back at once.
  recycling,  // The same, and freed blocks and ended threads' ids go to any thread. Only runs straight
              // through.
};
constexpr bool shares_memory(Mode mode) { return mode >= Mode::shared; }

struct Schedule {
  Kind kind = Kind::assertion;
  std::vector<Choice> choices;
  std::optional<std::size_t> loop;  // The choices from here on repeat for ever.
  ThreadId victim = 0;              // Who starves or is overtaken.
  std::uint32_t bypass_bound = 0;
  Mode mode = Mode::shim_only;
  std::vector<ThreadId> parents;  // Of threads 1, 2 and so on, if threads start each other.
  bool has_t2_steps = false;      // It comes from a seed t2, for which some modelled calls take fewer steps.

  /// Real threads leave no choices behind. An empty loop at step 0 marks that, since no run has one.
  static Schedule unknown(Kind kind) { return {.kind = kind, .loop = 0}; }
  [[nodiscard]] bool is_unknown() const { return *this == unknown(kind); }

  bool operator==(const Schedule&) const = default;
};

}  // namespace turnstile
