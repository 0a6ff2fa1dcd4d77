// The violations that show in what the threads are about to do, before any of them moves.
#pragma once

#include <optional>

#include "core/action.hpp"
#include "core/schedule.hpp"

namespace turnstile {

struct Trouble {
  Kind kind = Kind::assertion;  // A refusal counts as a crash until its action is looked at.
  ThreadId first = none;
  ThreadId second = none;
};

/// Whether an action can take part in trouble; the others need not be looked at.
constexpr bool is_hazard(const Action& action) { return is_fatal(action.op) || is_plain(action.op); }

constexpr bool conflict(const Action& a, const Action& b) {
  return a.location == b.location && (is_plain(a.op) || is_plain(b.op)) &&
         (may_write(a.op) || may_write(b.op));
}

/// Two conflicting accesses that are both pending are a race under any model. Under sequential consistency
/// every race shows in this way in some execution (Boehm and Adve, 2008), so no clocks are needed.
template <class PendingOf>
std::optional<Trouble> find_trouble(ThreadId threads, PendingOf pending) {
  std::optional<Trouble> found;
  ThreadId inside = none;
  for (ThreadId thread = 0; thread < threads; ++thread) {
    const Action& action = pending(thread);
    if (action.phase == Phase::critical) {
      if (inside != none) return Trouble{Kind::mutual_exclusion, inside, thread};
      inside = thread;
    }
    if (found || !is_hazard(action)) continue;
    if (is_fatal(action.op)) {
      found = {action.op == Op::assertion_failed ? Kind::assertion : Kind::crash, thread};
      continue;
    }
    for (ThreadId other = 0; other < threads && !found; ++other) {
      if (other != thread && conflict(action, pending(other))) found = {Kind::data_race, thread, other};
    }
  }
  return found;
}

/// If the trouble is a race that is yet to happen, adds both its accesses to the schedule that has led up to
/// it.
inline void complete_race(Schedule& schedule, const Trouble& trouble) {
  if (trouble.kind != Kind::data_race || trouble.second == none) return;
  schedule.choices.push_back({trouble.second});
  schedule.choices.push_back({trouble.first});
}

}  // namespace turnstile
