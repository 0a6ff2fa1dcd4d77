#include "engines/sample/cross_check.hpp"

#include "engines/sample/stroller.hpp"
#include "replay/settle.hpp"

namespace turnstile::sample {
namespace {

constexpr std::uint64_t least_steps = 1'500;
constexpr std::uint64_t executions_per_step = 100;
constexpr std::uint64_t states_per_step = 1'000;

struct Runs {
  std::optional<Schedule> violation;
  std::uint64_t count = 0;
  bool has_ended = false;
};

void run_in(Mode mode, std::uint64_t steps, const seam::Subject& subject, const Settings& settings,
            Budget& budget, Runs& runs) {
  if (runs.violation) return;
  runtime::Machine machine(subject, settings, mode);
  OrderPlan plan(settings, machine.sites());
  const replay::Bounds bounds(settings, machine);
  replay::Execution execution(machine, plan);
  replay::Stalls stalls(settings);
  Random random(settings.random_seed + runs.count);
  Stroller stroller(execution, bounds, stalls, random);
  for (std::uint64_t taken = 0; taken < steps && !runs.violation && !machine.is_slow();
       taken += execution.events().size() + 1) {
    budget.check();
    runs.violation = stroller.stroll(++runs.count % 2 == 0);
    if (!runs.violation) runs.violation = stalls.hang();
  }
  runs.has_ended |= stalls.has_any_ended();
  if (!runs.violation) return;
  runs.violation = shrink(execution, *runs.violation, budget);
  machine.label(*runs.violation);
}

void adopt(Schedule violation, Findings& findings) {
  Result& result = findings.result;
  if (violation.mode == Mode::recycling) {
    result.notes.emplace_back("this run hands freed blocks, and the ids of ended threads, to any thread");
  } else if (result.verdict == Verdict::verified) {
    result.notes.emplace_back(
        "sampling found this after the search had missed it, which is a fault of turnstile's");
  }
  result.verdict = Verdict::violation;
  result.limits.clear();
  findings.violation = std::move(violation);
}

/// Past an allowed race, the search sets aside failures that these runs would report.
bool is_open_to_doubt(const Findings& findings, const Settings& settings) {
  return settings.cross_checks && findings.result.verdict <= Verdict::no_violation_found &&
         settings.allowed_races.empty();
}

}  // namespace

void cross_check(const seam::Subject& subject, const Settings& settings, Budget& budget, Findings& findings) {
  if (!is_open_to_doubt(findings, settings)) return;
  Result& result = findings.result;
  const std::uint64_t steps =
      least_steps + (result.search == Search::graphs ? result.executions / executions_per_step
                                                     : result.states / states_per_step);
  const bool may_share = runtime::is_instrumented(subject);
  Runs runs;
  run_in(may_share ? Mode::shared : Mode::isolated, steps, subject, settings, budget, runs);
  if (may_share) run_in(Mode::recycling, steps, subject, settings, budget, runs);
  if (runs.violation) {
    adopt(std::move(*runs.violation), findings);
    result.search = Search::sample;
    result.executions = runs.count;
  } else if (result.search == Search::states && settings.safety_only && subject.lock == nullptr &&
             !runs.has_ended) {
    // Without its search for hangs, the search of states does not notice that nothing ends.
    result.verdict = Verdict::inconclusive;
    result.limits.emplace_back("no execution was seen to come to an end");
  }
}

void try_recycling(const seam::Subject& subject, const Settings& settings, Budget& budget,
                   Findings& findings) {
  if (!is_open_to_doubt(findings, settings) || !runtime::is_instrumented(subject)) return;
  Runs runs;
  run_in(Mode::recycling, least_steps + findings.result.executions, subject, settings, budget, runs);
  if (runs.violation) adopt(std::move(*runs.violation), findings);
}

}  // namespace turnstile::sample
