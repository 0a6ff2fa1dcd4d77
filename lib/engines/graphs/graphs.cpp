#include "engines/graphs/graphs.hpp"

#include <algorithm>

#include "engines/graphs/search.hpp"
#include "replay/claims.hpp"
#include "replay/judge.hpp"
#include "replay/livelock.hpp"
#include "replay/settle.hpp"
#include "runtime/modes.hpp"

namespace turnstile::graphs {
namespace {

/// Runs the real code along the schedule, carries a hang on to its cycle, and checks the claim. The engine's
/// own reductions may claim too much, so a failure here is no error.
std::optional<Schedule> confirmed(runtime::Machine& machine, const Settings& settings,
                                  const Schedule& schedule) {
  OrderPlan plan(settings, machine.sites());
  replay::Execution execution(machine, plan);
  try {
    for (const Choice& choice : schedule.choices) execution.step(choice);
    std::optional<Schedule> whole = schedule.kind == Kind::hang ? replay::settle(execution) : schedule;
    if (!whole || !replay::is_allowed(execution.events())) return std::nullopt;
    prove(execution, *whole);
    return whole;
  } catch (const replay::Misfit&) {
    return std::nullopt;
  }
}

struct Attempt {
  Findings findings;
  bool needs_one_process = false;
  bool is_unconfirmed = false;
};

Attempt attempt(const seam::Subject& subject, const Settings& settings, Mode mode, Budget& budget,
                Effort effort, bool may_share) {
  runtime::Machine machine(subject, settings, mode);
  Conclusion conclusion = search(machine, settings, budget, effort, may_share);
  const Tally& tally = conclusion.tally;
  Attempt made{{.buffering = tally.buffering, .sites = {machine.sites().begin(), machine.sites().end()}},
               conclusion.needs_one_process};
  if (made.needs_one_process) return made;
  Findings& findings = made.findings;
  Result& result = findings.result;
  result = {.states = tally.graphs,
            .executions = tally.executions,
            .limits = machine.approximations(),
            .search = Search::graphs,
            .abandoned = tally.abandoned};
  result.atomics = static_cast<std::size_t>(
      std::ranges::count_if(machine.locations(), [](const Location& cell) { return !cell.harness; }));
  result.limits.insert(result.limits.end(), conclusion.limits.begin(), conclusion.limits.end());

  if (const std::optional<Schedule>& claim = tally.violation ? tally.violation : tally.hang) {
    findings.violation = confirmed(machine, settings, *claim);
    made.is_unconfirmed = !findings.violation;
    if (made.is_unconfirmed)
      result.limits.push_back(fmt::format(
          "the search met what looked like a {}, but the real code did not repeat it", name_of(claim->kind)));
  }
  // Walks may find what lies beyond a cut, or past a race.
  const bool has_gaps = conclusion.is_cut || made.is_unconfirmed || !settings.allowed_races.empty();
  if (!findings.violation && has_gaps && !settings.safety_only && !effort.gives_way) {
    OrderPlan plan(settings, machine.sites());
    replay::Execution execution(machine, plan);
    findings.violation = replay::find_livelock(execution, budget);
    made.is_unconfirmed &= !findings.violation;
  }
  findings.is_capped = !conclusion.finished && result.limits.empty();
  if (!conclusion.finished)
    result.limits.push_back(
        fmt::format("the search was stopped after {} executions", grouped(tally.executions)));
  if (conclusion.finished && tally.executions == 0) result.limits.emplace_back("no execution came to an end");
  if (tally.leaves_blocked && !findings.violation)
    result.notes.emplace_back("the program can end while another thread is blocked");

  const bool is_stopped = !conclusion.finished && (!conclusion.is_cut || effort.gives_way);
  // Past an allowed race, a graph need not be an execution at all.
  const bool is_open =
      is_stopped || (made.is_unconfirmed && settings.allowed_races.empty()) || tally.executions == 0;
  result.verdict = findings.violation      ? Verdict::violation
                   : is_open               ? Verdict::inconclusive
                   : result.limits.empty() ? Verdict::verified
                                           : Verdict::no_violation_found;
  if (findings.violation) result.limits.clear();
  label(machine, findings);
  return made;
}

Findings settle_mode(const seam::Subject& subject, Settings settings, Mode mode, Budget& budget,
                     Effort effort) {
  Attempt made = attempt(subject, settings, mode, budget, effort, true);
  if (made.needs_one_process) made = attempt(subject, settings, mode, budget, effort, false);
  if (made.is_unconfirmed && settings.without.insert(Reduction::fresh_atomics).second)
    made = attempt(subject, settings, mode, budget, effort, false);
  return std::move(made.findings);
}

}  // namespace

Findings run(const seam::Subject& subject, const Settings& settings, Budget& budget, Effort effort) {
  return runtime::with_reuse(settle_mode(subject, settings, Mode::shared, budget, effort),
                             [&] { return settle_mode(subject, settings, Mode::reusing, budget, effort); });
}

}  // namespace turnstile::graphs
