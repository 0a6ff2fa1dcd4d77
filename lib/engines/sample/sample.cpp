#include "engines/sample/sample.hpp"

#include <fmt/format.h>

#include <optional>

#include "engines/sample/stroller.hpp"
#include "engines/sample/walker.hpp"
#include "replay/settle.hpp"

namespace turnstile::sample {
namespace {

constexpr std::uint64_t default_executions = 200'000;
constexpr std::uint64_t default_work = 150'000'000;
constexpr std::uint64_t work_of_real_step = 150;
constexpr std::size_t most_automaton_bytes = std::size_t{512} << 20U;

std::optional<Schedule> examine(Walker::End end, const Walker& walker, replay::Execution& execution,
                                replay::Stalls& stalls) {
  if (end == Walker::End::complete) stalls.count_ending();
  if (end == Walker::End::complete || (end == Walker::End::stalled && !stalls.is_worth_a_look()))
    return std::nullopt;
  if (end == Walker::End::race) return Schedule{Kind::data_race, walker.choices()};
  execution.restart();
  for (const Choice& choice : walker.choices()) execution.step(choice);
  const auto trouble = execution.trouble();
  return trouble ? schedule_of(execution, *trouble) : stalls.look_at(execution);
}

}  // namespace

Findings run(runtime::Machine& machine, const Settings& settings, Budget& budget) {
  OrderPlan plan(settings, machine.sites());
  const replay::Bounds bounds(settings, machine);
  replay::Execution execution(machine, plan);
  replay::Stalls stalls(settings);
  Random random(settings.random_seed);
  Findings findings;
  std::uint64_t& executions = findings.result.executions;
  std::uint64_t work = 0;
  const auto is_over = [&](std::uint64_t more_work) {
    // A thread that is stuck takes a long time in every execution.
    if (findings.violation || (stalls.hang() && machine.is_slow()) ||
        executions >= settings.iterations.value_or(default_executions))
      return true;
    return !settings.iterations && executions > 0 && work + more_work > default_work;
  };
  const auto is_by_priority = [&] {
    return settings.scheduler == Scheduler::standard ? executions % 2 == 1
                                                     : settings.scheduler == Scheduler::pct;
  };
  try {
    for (Stroller stroller(execution, bounds, stalls, random); machine.is_shared() && !is_over(0);) {
      budget.check();
      findings.violation = stroller.stroll(is_by_priority());
      budget.progress().executions.store(++executions, std::memory_order_relaxed);
      work += execution.events().size() * work_of_real_step;
    }
    while (!is_over(0)) {
      // The automata are only a cache here, and are dropped when they grow large.
      Walker walker(machine, plan, bounds, budget, random);
      while (!is_over(walker.work()) && walker.bytes() < most_automaton_bytes) {
        if (executions % 16 == 0) budget.check();
        const auto end = walker.walk(is_by_priority());
        if (end == Walker::End::outgrown) continue;
        budget.progress().executions.store(++executions, std::memory_order_relaxed);
        findings.violation = examine(end, walker, execution, stalls);
      }
      work += walker.work();
    }
  } catch (const Stopped&) {
    if (!stalls.hang()) throw;
  }
  if (!findings.violation) findings.violation = stalls.hang();
  if (findings.violation) {
    findings.violation = shrink(execution, *findings.violation, budget);
    findings.result.verdict = Verdict::violation;
    return findings;
  }
  plan.require_overrides_used();
  findings.result.limits = {fmt::format("only {} sampled schedules were run", grouped(executions))};
  stalls.conclude(bounds, findings.result);
  return findings;
}

}  // namespace turnstile::sample
