#include "runtime/modes.hpp"

#include <utility>

namespace turnstile::runtime {

void label(const Machine& machine, Findings& findings) {
  if (findings.violation) machine.label(*findings.violation);
  if (findings.buffering) machine.label(*findings.buffering);
  for (Schedule& schedule : findings.unfairness) machine.label(schedule);
  for (std::string& warning : machine.warnings()) findings.result.notes.push_back(std::move(warning));
  findings.could_reuse = machine.could_reuse();
}

void require_isolable(const Settings& settings) {
  if (settings.require.no_leaks || !settings.allowed_races.empty())
    throw SharingNeeded("leaks and allowed races need the heap to be shared");
}

Findings with_reuse(Findings first, const std::function<Findings()>& search) {
  if (first.violation || first.result.verdict == Verdict::inconclusive || !first.could_reuse) return first;
  Findings second = search();
  if (second.violation)
    second.result.notes.emplace_back(
        "this needs a thread to get back from the allocator a block that it has just freed");
  if (second.result.verdict > first.result.verdict) return second;
  if (!first.buffering) first.buffering = std::move(second.buffering);
  return first;
}

}  // namespace turnstile::runtime
