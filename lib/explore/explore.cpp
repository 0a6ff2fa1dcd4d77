// States suit threads that keep coming back to where they were, as in a lock; graphs suit those that keep
// making new values, as in a queue. For a test nobody can tell beforehand, so the two take turns with growing
// caps.
#include "explore/explore.hpp"

#include <algorithm>

#include "engines/graphs/graphs.hpp"
#include "engines/states/states.hpp"
#include "runtime/modes.hpp"
#include "support/error.hpp"

namespace turnstile::explore {
namespace {

constexpr std::uint64_t first_cap = 30'000;
constexpr std::uint64_t graphs_for_a_state = 16;
/// Past this the visited set takes gigabytes, while a search of graphs takes no more memory than at its
/// start.
constexpr std::uint64_t last_cap = 60'000'000;

Findings by_states(const seam::Subject& subject, const Settings& settings, Budget& budget, Effort effort) {
  runtime::require_isolable(settings);
  runtime::Machine machine(subject, settings, Mode::isolated);
  return states::run(machine, settings, budget, effort);
}

bool is_decided(const Findings& findings) {
  return findings.violation || findings.result.verdict == Verdict::verified;
}

/// Nothing if the code is beyond that search, as uninstrumented code is.
std::optional<Findings> try_graphs(const seam::Subject& subject, const Settings& settings, Budget& budget,
                                   Effort effort) {
  try {
    return graphs::run(subject, settings, budget, effort);
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::optional<Findings> in_turns(const seam::Subject& subject, const Settings& settings, Budget& budget,
                                 Effort effort) {
  bool graphs_may_prove = true;
  effort.gives_way = true;
  const std::uint64_t most = effort.cap;
  for (std::uint64_t cap = first_cap; graphs_may_prove; cap *= 12) {
    effort.cap = std::min(cap, most);
    Findings tried = by_states(subject, settings, budget, effort);
    if (is_decided(tried)) return tried;
    const bool states_may_prove = tried.is_capped && cap < std::min(last_cap, most);
    effort.cap = states_may_prove ? cap * graphs_for_a_state : most;
    std::optional<Findings> findings = try_graphs(subject, settings, budget, effort);
    if (findings && is_decided(*findings)) return findings;
    graphs_may_prove = findings && findings->is_capped && states_may_prove;
  }
  return std::nullopt;
}

Findings by_either(const seam::Subject& subject, const Settings& settings, Budget& budget, Effort effort) {
  const bool is_finite = subject.lock == nullptr || settings.rounds != unlimited;
  if (subject.lock == nullptr) {
    if (std::optional<Findings> findings = in_turns(subject, settings, budget, effort))
      return std::move(*findings);
  }
  Findings first = by_states(subject, settings, budget, effort);
  if (is_decided(first) || !is_finite) return first;
  effort.cap = std::min(effort.cap, effort.without_proof * graphs_for_a_state);
  std::optional<Findings> second = try_graphs(subject, settings, budget, effort);
  return second && (is_decided(*second) || second->result.verdict < first.result.verdict) ? std::move(*second)
                                                                                          : std::move(first);
}

Findings choose(const seam::Subject& subject, const Settings& settings, Budget& budget, Effort effort) {
  if (settings.wants_fairness() && subject.lock == nullptr)
    reject(R"(fairness is defined for locks, and "{}" is a {})", subject.name,
           subject.main != nullptr ? "program" : "test");
  if (settings.wants_fairness() && settings.search == Search::graphs)
    reject("fairness needs --search states");
  const bool needs_states = settings.search == Search::states || settings.wants_fairness();
  try {
    if (settings.search != Search::graphs)
      return (needs_states ? by_states : by_either)(subject, settings, budget, effort);
  } catch (const runtime::SharingNeeded& need) {
    if (needs_states)
      reject("{}, which the search of states does not follow; leave out {}", need.what(),
             settings.wants_fairness() ? "the options for fairness" : "--search states");
  }
  return graphs::run(subject, settings, budget, effort);
}

}  // namespace

Findings run(const seam::Subject& subject, const Settings& settings, Budget& budget, Effort effort) {
  Findings findings = choose(subject, settings, budget, effort);
  Result& result = findings.result;
  if (result.verdict == Verdict::verified && !settings.allowed_races.empty()) {
    result.verdict = Verdict::no_violation_found;
    result.limits.emplace_back("races were allowed, though none was met at those sites");
  }
  if (result.verdict <= Verdict::no_violation_found && settings.safety_only)
    result.notes.emplace_back("safety only: hangs were not searched for");
  return findings;
}

}  // namespace turnstile::explore
