#include "engines/native/native.hpp"

#include <algorithm>
#include <csignal>
#include <cstring>
#include <memory>
#include <optional>

#include "engines/native/threads.hpp"
#include "support/error.hpp"
#include "support/pages.hpp"
#include "support/process.hpp"

namespace turnstile::native {
namespace {

constexpr double patience_seconds = 2;
constexpr int thread_sanitizer_status = 66;

std::optional<Witness> run_once(const seam::Subject& subject, const Settings& settings, Budget& budget,
                                std::uint64_t seed, Report& report, Connector connect) {
  report.has_exited = false;
  const std::chrono::duration<double> length(std::min(0.05, settings.duration));
  Child child([&] {
    run_threads(subject, settings, seed, length, report, connect);
    return std::string("done");
  });
  for (const double start = budget.seconds(); !child.collect(std::chrono::milliseconds(20));) {
    budget.check();
    if (budget.seconds() - start > patience_seconds + (0.001 * settings.rounds * settings.processes)) {
      return Witness{Kind::hang,
                     "an execution did not end in time, which suggests a hang but does not prove one"};
    }
  }
  const Ending ending = child.wait();
  if (report.kind) return Witness{*report.kind, report.message.data()};
  if (ending.status == thread_sanitizer_status)
    return Witness{Kind::data_race, "ThreadSanitizer reports a race"};
  if (child.output().empty() && !report.has_exited)
    return Witness{Kind::crash, "the subject " + ending.describe()};
  return std::nullopt;
}

}  // namespace

Result run(const seam::Subject& subject, const Settings& settings, Budget& budget, Connector connect) {
  if (!settings.overrides.empty())
    reject("native cannot override single sites; use --orders, or another engine");
  const Pages shared(sizeof(Report), Pages::Use::shared_with_children);
  Report& report = *std::construct_at(shared.as<Report>());
  Result result;
  do {
    budget.check();
    budget.progress().executions = ++result.executions;
    result.witness = run_once(subject, settings, budget, (settings.random_seed << 32U) + result.executions,
                              report, connect);
  } while (!result.witness && (settings.iterations ? result.executions < *settings.iterations
                                                   : budget.seconds() < settings.duration));
  if (result.witness) {
    result.verdict = result.witness->kind == Kind::hang ? Verdict::inconclusive : Verdict::violation;
  } else {
    result.verdict = Verdict::no_violation_found;
    result.limits = {
        fmt::format("only {} executions on real threads were run, as this processor and its scheduler chose",
                    grouped(result.executions))};
  }
  return result;
}

}  // namespace turnstile::native
