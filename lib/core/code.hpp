#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>

#include "core/action.hpp"

namespace turnstile {

/// A thread that is about to act. Equal snapshots behave alike from here on.
struct Paused {
  Action action;
  std::string snapshot;
  std::string lives;  // Where memory is shared: which shared bytes of its stack are alive.
};

/// How long a thread may compute without an action before it counts as stuck.
enum class Patience : std::uint8_t { brief, full };

/// Deterministic threads that can be resumed from any earlier pause: a C++ subject or a litmus program.
class Code {
 public:
  Code() = default;
  Code(const Code&) = delete;
  Code& operator=(const Code&) = delete;
  virtual ~Code() = default;

  [[nodiscard]] virtual ThreadId threads() const = 0;
  virtual Paused first_pause(ThreadId thread) = 0;
  virtual Paused next_pause(ThreadId thread, std::string_view snapshot, Outcome outcome,
                            Patience patience) = 0;

  /// Roughly how many microseconds `next_pause` takes.
  [[nodiscard]] virtual std::size_t cost() const { return 1; }

  /// Both grow as the threads run.
  [[nodiscard]] virtual const std::deque<Location>& locations() const = 0;
  [[nodiscard]] virtual const std::deque<Site>& sites() const = 0;
};

}  // namespace turnstile
