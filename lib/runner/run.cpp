#include "runner/run.hpp"

#include "engines/native/native.hpp"
#include "engines/relacy/relacy.hpp"
#include "engines/sample/sample.hpp"
#include "engines/states/states.hpp"
#include "replay/replay.hpp"
#include "runner/isolate.hpp"
#include "runner/subjects.hpp"
#include "runner/wire.hpp"
#include "support/error.hpp"

namespace turnstile::runner {
namespace {

Findings search_with(Engine engine, const seam::Subject& subject, const Settings& settings, Budget& budget) {
  return runtime::with_machine(subject, settings, [&](runtime::Machine& machine) {
    if (engine == Engine::explore) return states::run(machine, settings, budget);
    return engine == Engine::sample ? sample::run(machine, settings, budget)
                                    : relacy::run(machine, settings, budget);
  });
}

/// Real threads leave no schedule behind, so the sampler is asked for one that fails in the same way.
void explain_native_failure(const seam::Subject& subject, Settings settings, Budget& budget, Result& result,
                            Witness seen) {
  settings.scheduler = Scheduler::standard;
  settings.iterations.reset();
  std::string obstacle = "the sampler found none";
  try {
    if (const auto schedule = search_with(Engine::sample, subject, settings, budget).violation) {
      result.verdict = Verdict::violation;
      result.witness = replay::confirm(subject, settings, *schedule);
      result.notes.push_back(
          fmt::format("on real threads: {}; the schedule shown was then found by the sampler", seen.message));
      return;
    }
  } catch (const Error& error) {
    obstacle = error.what();
  } catch (const Stopped& stopped) {
    obstacle = stopped.what();
  }
  if (result.verdict == Verdict::inconclusive) {
    result.limits.push_back(seen.message);
    result.witness.reset();
    return;
  }
  result.notes.push_back(fmt::format("there is no schedule to show or replay: {}", obstacle));
  seen.seed = encode({.engine = Engine::native,
                      .model = settings.model,
                      .orders = settings.orders,
                      .processes = settings.processes,
                      .rounds = settings.rounds,
                      .subject = subject_tag(subject.name),
                      .schedule = Schedule::unknown(seen.kind)});
  result.witness = std::move(seen);
}

CaseReport report_for(const Case& checked, const JobEnd& end) {
  CaseReport report{checked, {.states = end.states, .executions = end.executions}, {}};
  if (end.how == JobEnd::How::returned) {
    report.result = unpack<Result>(end.text);
  } else if (end.how == JobEnd::How::rejected) {
    report.error = end.text;
  } else {
    const bool counts_states = checked.settings.engine == Engine::explore;
    report.result.limits = {end.text, fmt::format("the search got as far as {} {}, and reported no violation",
                                                  grouped(counts_states ? end.states : end.executions),
                                                  counts_states ? "states" : "executions")};
  }
  report.result.seconds = end.seconds;
  return report;
}

}  // namespace

Result check_here(const seam::Subject& subject, const Settings& settings, Budget& budget) {
  if (settings.engine == Engine::native) {
    Result result = native::run(subject, settings, budget);
    if (result.witness) explain_native_failure(subject, settings, budget, result, *result.witness);
    return result;
  }
  Findings findings = search_with(settings.engine, subject, settings, budget);
  Result& result = findings.result;
  if (findings.violation) result.witness = replay::confirm(subject, settings, *findings.violation);
  for (const Schedule& schedule : findings.unfairness) {
    if (result.fairness) result.fairness->witnesses.push_back(replay::confirm(subject, settings, schedule));
  }
  return std::move(result);
}

void run_cases(const std::vector<Case>& cases, const std::function<void(const CaseReport&)>& on_report) {
  std::vector<Job> jobs;
  jobs.reserve(cases.size());
  for (const Case& checked : cases) {
    jobs.push_back({checked.name(), checked.settings, [&checked](Budget& budget) {
                      const seam::Subject& subject = load(checked.subject);
                      return pack(checked.seed
                                      ? Result{Verdict::violation, replay::replay(subject, *checked.seed)}
                                      : check_here(subject, checked.settings, budget));
                    }});
  }
  run_jobs(jobs, [&](std::size_t index, const JobEnd& end) { on_report(report_for(cases[index], end)); });
}

CaseReport run_case(const Case& checked) {
  CaseReport result;
  run_cases({checked}, [&](const CaseReport& report) { result = report; });
  return result;
}

orders::Advice advise_on(const std::vector<Case>& sizes) {
  const Case& first = sizes.front();
  std::vector<Settings> settings;
  settings.reserve(sizes.size());
  for (const Case& size : sizes) settings.push_back(size.settings);
  const auto work = [&](Budget& budget) {
    return pack(orders::advise(load(first.subject), settings, budget));
  };
  return unpack<orders::Advice>(run_job({"orders of " + first.subject.name, first.settings, work}).value());
}

}  // namespace turnstile::runner
