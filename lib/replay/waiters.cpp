#include "replay/waiters.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>

#include "replay/places.hpp"
#include "support/files.hpp"

namespace turnstile::replay {
namespace {

std::vector<ThreadId> awaited_by(const Execution& execution, ThreadId thread) {
  std::vector<ThreadId> awaited;
  for (std::uint64_t rest = execution.awaited_by(thread); rest != 0; rest &= rest - 1)
    awaited.push_back(static_cast<ThreadId>(std::countr_zero(rest)));
  return awaited;
}

/// Whether the chain of those that it waits for goes round, or ends in a thread that has gone.
bool is_deadlocked(const Execution& execution, ThreadId thread) {
  for (ThreadId links = 0; links <= execution.threads(); ++links) {
    const std::vector<ThreadId> awaited = awaited_by(execution, thread);
    if (awaited.empty()) return links != 0 && execution.pending(thread).op == Op::done;
    thread = awaited[0];
  }
  return true;
}

std::string plight_of(const Execution& execution, ThreadId thread, const std::string& object) {
  const Op op = execution.pending(thread).op;
  std::vector<std::string> others;
  for (const ThreadId other : awaited_by(execution, thread))
    others.push_back(execution.machine().name_of_thread(other));
  if (op == Op::await_end && !others.empty()) return fmt::format("waits for {} to end", others[0]);
  if (!others.empty())
    return fmt::format("waits for {}, which {} {}", object, fmt::join(others, " and "),
                       others.size() == 1 ? "holds" : "hold");
  if (!execution.can_step(thread)) return "sleeps on " + object;
  if (op == Op::stuck) return "loops without an atomic operation";
  return object.empty() ? "spins" : "spins on " + object;
}

}  // namespace

std::string describe_waiters(const Execution& execution) {
  const runtime::Machine& machine = execution.machine();
  const Places places(machine, execution.log());
  std::vector<std::string> parts;
  bool deadlocks = false;
  bool spins = false;
  for (ThreadId thread = 0; thread < execution.threads(); ++thread) {
    const Action& action = execution.pending(thread);
    if (is_resting(action.phase) || (!is_busy(action.phase) && action.op == Op::await_end)) continue;
    const std::string object = action.location == none ? "" : places.location(action.location).name;
    const std::string what = plight_of(execution, thread, object);
    const Site& site = machine.sites()[action.site];
    parts.push_back(fmt::format("{} {} at {}:{}", machine.name_of_thread(thread), what, short_path(site.file),
                                site.line));
    deadlocks |= is_deadlocked(execution, thread);
    spins |= execution.can_step(thread);
  }
  return fmt::format("{}: {}",
                     deadlocks ? "deadlock"
                     : spins   ? "endless spin"
                               : "lost wake-up",
                     fmt::join(parts, "; "));
}

}  // namespace turnstile::replay
