// What a paused thread is about to do, and the locations and sites that it speaks of.
#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>

#include "core/operation.hpp"
#include "core/sources.hpp"

namespace turnstile {

using ThreadId = std::uint32_t;
using LocationId = std::uint32_t;
using SiteId = std::uint32_t;
inline constexpr std::uint32_t none = ~std::uint32_t{0};

enum class Phase : std::uint8_t {
  idle,  // Between rounds, where a process may stay for ever. Its next step is the first of `lock`.
  trying,
  critical,
  leaving,
  running,     // In `run` or `finish`.
  background,  // Owes nobody progress: a coordinator, or the thread that waits to call `finish`.
  done,
};

constexpr bool is_resting(Phase phase) { return phase == Phase::idle || phase == Phase::done; }
constexpr bool is_busy(Phase phase) { return phase >= Phase::trying && phase <= Phase::running; }

struct Location {
  std::uintptr_t address = 0;
  std::uint8_t size = 0;
  seam::Type type = seam::Type::unsigned_integer;
  bool plain = false;
  bool harness = false;          // Belongs to the harness, not to the subject.
  std::optional<Value> initial;  // Nothing: it lives only once a thread has constructed it.
  std::uintptr_t home = 0;  // Where its latest value is kept: the address, unless that only names a queue.
};

/// A place in the source. The explicit failure order of a compare-exchange is a site of its own.
struct Site {
  std::string file;
  std::uint32_t line = 0;
  std::uint32_t column = 0;
  Op op = Op::nothing;
  bool failure = false;
  Order written = Order::seq_cst;
  bool is_fixed = false;  // Inside the standard library or a modelled call, where users choose no order.

  auto operator<=>(const Site&) const = default;

  [[nodiscard]] std::vector<Order> orders() const { return legal_orders(failure ? Op::load : op); }
  [[nodiscard]] std::optional<CallText> call() const;
  /// For a compare-exchange: false if the call is known to be written with fewer than two orders.
  [[nodiscard]] bool gives_failure_order() const;
  /// The call as written, on one line; the whole line if the call cannot be picked out.
  [[nodiscard]] std::string text() const;
};

/// Has no padding, so it can be compared and hashed as bytes.
struct Action {
  Value operand = 0;  // For a fatal action, the number of its message.
  Value expected = 0;
  LocationId location = none;
  SiteId site = none;
  SiteId failure_site = none;
  Op op = Op::done;
  Phase phase = Phase::done;
  bool has_written = false;   // In this call of `lock`.
  bool past_doorway = false;  // Has called `doorway` in this call of `lock`.

  auto operator<=>(const Action&) const = default;
};

/// What an action gets back from memory.
struct Outcome {
  Value value = 0;
  bool spurious = false;
  std::uint8_t pick = 0;  // For `choose` and `wake_one`: which way.

  bool operator==(const Outcome&) const = default;
};

/// In how many ways the action can go if it reads `value`.
unsigned ways_of(const Action& action, Value value);
/// The first way is the ordinary one.
Outcome outcome_of(const Action& action, Value value, unsigned way);
/// The value that the thread's code is given. A modelled call learns no more than it needs.
Value reply_to(const Action& action, Outcome read);
/// Whether the thread stays where it is, until memory changes.
bool blocks(const Action& action, Outcome read);

/// What an update of a location of `size` bytes writes; nothing if it fails or blocks.
std::optional<Value> updated_value(const Action& action, unsigned size, Outcome read);

}  // namespace turnstile
