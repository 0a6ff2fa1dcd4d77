#include "litmus/litmus.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "cli/commands.hpp"
#include "report/json.hpp"
#include "runner/isolate.hpp"
#include "runner/wire.hpp"
#include "support/error.hpp"
#include "support/files.hpp"

namespace turnstile::cli {

int litmus(const Invocation& invocation) {
  const std::vector<Settings> variants = combinations(invocation.choices);
  Standing worst = Standing::as_expected;
  std::vector<runner::Job> jobs;
  for (const std::string& file : invocation.subjects) {
    try {
      const litmus::Test test = litmus::parse(read_text(file), file);
      for (const Settings& settings : variants) {
        jobs.push_back({test.name, settings, [test, &settings](Budget& budget) {
                          return runner::pack(litmus::run(test, settings, budget));
                        }});
      }
    } catch (const Error& error) {
      complain(error.what());
      worst = Standing::bad_input;
    }
  }
  runner::run_jobs(jobs, [&](std::size_t index, const runner::JobEnd& end) {
    const runner::Job& job = jobs[index];
    if (end.how != runner::JobEnd::How::returned) {
      complain(fmt::format("{}: inconclusive: {}", job.name, end.text));
      worst = std::max(worst, Standing::inconclusive);
      return;
    }
    const auto outcomes = runner::unpack<litmus::Outcomes>(end.text);
    if (outcomes.has_race) worst = std::max(worst, Standing::unexpected);
    print(invocation.json
              ? report::litmus_json(job.name, job.settings.model, outcomes) + "\n"
              : printable(fmt::format("{} ({}): {} final states{}\n  {}\n", job.name,
                                      name_of(job.settings.model), outcomes.states.size(),
                                      outcomes.has_race ? ", and a data race, so anything may happen" : "",
                                      fmt::join(outcomes.states, "\n  "))));
  });
  return exit_status(worst);
}

}  // namespace turnstile::cli
