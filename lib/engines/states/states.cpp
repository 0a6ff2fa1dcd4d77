#include "engines/states/states.hpp"

#include <algorithm>

#include "runtime/modes.hpp"
#include "support/text.hpp"

namespace turnstile::states {
namespace {

std::string name_of_location(const runtime::Machine& machine, LocationId location) {
  const runtime::Label* label = machine.catalogue().label(machine.locations()[location].address);
  return label == nullptr || label->name.empty() ? "a location" : fmt::format("`{}`", label->name);
}

std::string explain(const runtime::Machine& machine, const automaton::Automata::Overflow& overflow,
                    const Settings& settings) {
  const Site& site = machine.sites()[overflow.site];
  if (overflow.location == none) {
    return fmt::format(
        "a thread's local state keeps growing near {}:{}, as with a counter of spins; make the counter stop "
        "at a small bound, or use --engine sample",
        site.file, site.line);
  }
  return fmt::format("{} keeps taking new values near {}:{}, like a counter that grows without end; {}",
                     name_of_location(machine, overflow.location), site.file, site.line,
                     settings.rounds == unlimited
                         ? "unlimited rounds cannot end, so use --rounds 2 or --rounds 3"
                         : "use fewer processes or rounds, or --engine sample");
}

std::string explain_history(const runtime::Machine& machine, const Conclusion& conclusion,
                            const Settings& settings) {
  const std::string cut =
      fmt::format("the history of {} was cut at {} stores",
                  name_of_location(machine, conclusion.long_history), conclusion.history_bound);
  if (settings.rounds == unlimited) {
    return cut +
           ": under the C++ model a thread that does not look can still read any old store, so unlimited "
           "rounds cannot end; "
           "run --rounds 2 to check the orders, and --model sc --rounds unlimited to check the algorithm";
  }
  return cut +
         ", as happens when a loop keeps storing while another thread does not look; raise --history, or use "
         "--model sc";
}

bool is_required(Kind kind, const Requirements& required) {
  return kind == Kind::starvation ? required.starvation_free
         : kind == Kind::fcfs     ? required.fcfs
                                  : required.bypass.has_value();
}

void add_fairness(Findings& findings, FairnessReport report, const Settings& settings) {
  findings.result.fairness = report.measures;
  const auto broken = std::ranges::find_if(
      report.failures, [&](const Schedule& failure) { return is_required(failure.kind, settings.require); });
  if (broken != report.failures.end()) findings.violation = *broken;
  findings.unfairness = std::move(report.failures);
  if (settings.rounds != unlimited) {
    findings.result.notes.push_back(
        fmt::format("with --rounds {} nobody can enter for ever, so starvation and unbounded bypass cannot "
                    "show; use --rounds unlimited for those",
                    settings.rounds));
  }
}

}  // namespace

Findings run(runtime::Machine& machine, const Settings& settings, Budget& budget, Effort effort) {
  Conclusion conclusion = search(machine, settings, budget, effort);
  Findings findings{.violation = std::move(conclusion.violation),
                    .buffering = std::move(conclusion.buffering),
                    .sites = {machine.sites().begin(), machine.sites().end()}};
  Result& result = findings.result;
  result.states = conclusion.states;
  result.search = Search::states;
  if (const auto pair = conclusion.unsettled_buffering) {
    const auto place = [&](SiteId site) {
      return fmt::format("{}:{}", machine.sites()[site].file, machine.sites()[site].line);
    };
    result.load_buffering = fmt::format(
        "load buffering has not been ruled out at this size: a processor such as Arm may let the store at {} "
        "pass the load at {}; check a smaller size too",
        place(pair->second), place(pair->first));
  }
  result.atomics = static_cast<std::size_t>(std::ranges::count_if(
      machine.locations(), [](const Location& cell) { return !cell.plain && !cell.harness; }));
  if (conclusion.fairness) add_fairness(findings, std::move(*conclusion.fairness), settings);

  result.limits = machine.approximations();
  if (conclusion.overflow) result.limits.push_back(explain(machine, *conclusion.overflow, settings));
  if (conclusion.long_history != none)
    result.limits.push_back(explain_history(machine, conclusion, settings));
  if (findings.violation) {
    result.verdict = Verdict::violation;
    result.limits.clear();
  } else if (!conclusion.finished || conclusion.overflow) {
    result.verdict = Verdict::inconclusive;
    findings.is_capped = result.limits.empty();
    result.limits.push_back(fmt::format("the search was stopped after {} states", grouped(result.states)));
  } else {
    result.verdict = result.limits.empty() ? Verdict::verified : Verdict::no_violation_found;

    if (settings.rounds == unlimited && machine.subject().lock != nullptr &&
        machine.subject().finish != nullptr) {
      result.notes.emplace_back("finish() never runs when rounds are unlimited");
    }
  }
  label(machine, findings);
  return findings;
}

}  // namespace turnstile::states
