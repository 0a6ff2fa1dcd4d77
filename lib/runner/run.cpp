#include "runner/run.hpp"

#include "engines/native/native.hpp"
#include "engines/relacy/relacy.hpp"
#include "engines/sample/cross_check.hpp"
#include "engines/sample/sample.hpp"
#include "explore/explore.hpp"
#include "replay/event.hpp"
#include "replay/replay.hpp"
#include "runner/isolate.hpp"
#include "runner/subjects.hpp"
#include "runner/wire.hpp"
#include "runtime/modes.hpp"
#include "runtime/real_threads.hpp"
#include "support/error.hpp"

namespace turnstile::runner {
namespace {

Findings search_with(Engine engine, const seam::Subject& subject, const Settings& settings, Budget& budget) {
  if (engine == Engine::explore) {
    Findings findings = explore::run(subject, settings, budget);
    sample::cross_check(subject, settings, budget, findings);
    return findings;
  }
  const auto search = [&](runtime::Machine& machine) {
    Findings findings = (engine == Engine::sample ? sample::run : relacy::run)(machine, settings, budget);
    label(machine, findings);
    return findings;
  };
  Findings findings = runtime::with_reuse(runtime::with_machine(subject, settings, search), [&] {
    runtime::Machine reusing(subject, settings, Mode::reusing);
    return search(reusing);
  });
  if (engine == Engine::sample) sample::try_recycling(subject, settings, budget, findings);
  return findings;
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
    if (checked.settings.engine == Engine::explore)
      report.result.search =
          end.executions != 0 || checked.subject.is_program ? Search::graphs : Search::states;
    const bool counts_states = report.result.search == Search::states;
    report.result.limits = {end.text, fmt::format("the search got as far as {} {}, and reported no violation",
                                                  grouped(counts_states ? end.states : end.executions),
                                                  counts_states ? "states" : "executions")};
  }
  report.result.seconds = end.seconds;
  return report;
}

std::string perform(const Case& checked, Budget& budget, Relay* relay) {
  const std::unique_ptr<Crew> crew = relay != nullptr ? relay->join() : nullptr;
  budget.set_crew(crew.get());
  if (checked.seed || checked.settings.engine != Engine::explore)
    budget.go_alone("only the engine explore is spread");
  const seam::Subject& subject = load(checked.subject);
  Result result = checked.seed ? Result{.verdict = Verdict::violation,
                                        .witness = replay::replay(subject, *checked.seed, checked.settings),
                                        .search = shares_memory(checked.seed->schedule.mode) ? Search::graphs
                                                                                             : Search::states}
                               : check_here(subject, checked.settings, budget);
  if (!crew || crew->size() == 1) return pack(result);
  if (!budget.why_alone().empty()) {
    result.notes.push_back(fmt::format("one rank {} this case: {}",
                                       crew->bytes_sent() == 0 ? "ran" : "finished", budget.why_alone()));
  } else if (crew->bytes_sent() == 0) {
    result.notes.emplace_back("one rank ran this case: its search was too short to spread");
  } else {
    result.notes.push_back(fmt::format("spread over {} ranks, of which the first sent {} kB", crew->size(),
                                       grouped(crew->bytes_sent() / 1000)));
  }
  return pack(result);
}

}  // namespace

Result check_here(const seam::Subject& subject, const Settings& settings, Budget& budget) {
  if (settings.engine == Engine::native) {
    Result result = native::run(subject, settings, budget, runtime::connect_real_threads);
    if (result.witness) explain_native_failure(subject, settings, budget, result, *result.witness);
    return result;
  }
  Findings findings = search_with(settings.engine, subject, settings, budget);
  Result& result = findings.result;
  try {
    if (findings.violation) result.witness = replay::confirm(subject, settings, *findings.violation);
  } catch (const replay::Misfit& misfit) {
    result.verdict = Verdict::inconclusive;
    result.limits = {
        fmt::format("the search met what looked like a {}, but the real code did not repeat it: {}",
                    name_of(findings.violation->kind), misfit.what())};
  }
  if (findings.buffering && !findings.violation)
    result.load_buffering = replay::describe_buffering(subject, settings, *findings.buffering);
  if (findings.violation) result.load_buffering.clear();
  for (const Schedule& schedule : findings.unfairness) {
    if (result.fairness) result.fairness->witnesses.push_back(replay::confirm(subject, settings, schedule));
  }
  return std::move(result);
}

void run_cases(const std::vector<Case>& cases, const std::function<void(const CaseReport&)>& on_report,
               Relay* relay) {
  std::vector<Job> jobs;
  jobs.reserve(cases.size());
  for (const Case& checked : cases)
    jobs.push_back({checked.name(), checked.settings,
                    [&checked, relay](Budget& budget) { return perform(checked, budget, relay); }});
  for (std::size_t index = 0; relay != nullptr && index < jobs.size(); ++index) {
    jobs[index].attend = [relay] { return relay->attend(); };
    relay->open();
    const JobEnd end = run_job(jobs[index]);
    relay->close();
    on_report(report_for(cases[index], end));
  }
  if (relay == nullptr)
    run_jobs(jobs, [&](std::size_t index, const JobEnd& end) { on_report(report_for(cases[index], end)); });
}

CaseReport run_case(const Case& checked) {
  CaseReport result;
  run_cases({checked}, [&](const CaseReport& report) { result = report; });
  return result;
}

void stop_at_failure(const Case& replayed) {
  if (replayed.seed) replay::stop_at_failure(load(replayed.subject), *replayed.seed, replayed.settings);
}

orders::Advice advise_on(const std::vector<Case>& sizes) {
  const Case& first = sizes.front();
  const auto work = [&](Budget& budget) {
    std::vector<orders::Size> loaded;
    loaded.reserve(sizes.size());
    for (const Case& size : sizes) loaded.push_back({&load(size.subject), size.settings});
    return pack(orders::advise(loaded, budget));
  };
  return unpack<orders::Advice>(run_job({"orders of " + first.subject.name, first.settings, work}).value());
}

}  // namespace turnstile::runner
