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
  fcfs
};
constexpr auto spellings(Kind /*tag*/) {
  return spelled("mutual-exclusion", "data-race", "assertion", "crash", "hang", "starvation", "bypass",
                 "fcfs");
}

struct Choice {
  ThreadId thread = 0;
  /// For an access: how many stores of the location come after the one that is read, or after the new one,
  /// in modification order. For a notification: the sleepers that wake, one bit a thread.
  std::uint64_t detail = 0;
  /// A weak compare-exchange fails, or a wait does not sleep, although the values are equal.
  bool spurious = false;

  bool operator==(const Choice&) const = default;
};

struct Schedule {
  Kind kind = Kind::assertion;
  std::vector<Choice> choices;
  std::optional<std::size_t> loop;  // The choices from here on repeat for ever.
  ThreadId victim = 0;              // Who starves or is overtaken.
  std::uint32_t bypass_bound = 0;

  /// Real threads leave no choices behind. An empty loop at step 0 marks that, since no run has one.
  static Schedule unknown(Kind kind) { return {.kind = kind, .loop = 0}; }
  [[nodiscard]] bool is_unknown() const { return *this == unknown(kind); }

  bool operator==(const Schedule&) const = default;
};

}  // namespace turnstile
