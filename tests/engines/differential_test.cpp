// The search of graphs on real compiled code, against itself with no cache and no laps, and against random
// runs.
#include <dlfcn.h>

#include <map>
#include <set>

#include "engines/generated_program.hpp"
#include "engines/graphs/search.hpp"
#include "engines/sample/stroller.hpp"
#include "runner/subjects.hpp"
#include "support/support.hpp"

namespace turnstile::testing {
namespace {

struct Behaviours {
  std::set<long> outcomes;
  bool is_unsafe = false;
  bool hangs = false;
  bool is_whole = false;
};

Behaviours by_search(const seam::Subject& subject, const Settings& settings, const long& outcome) {
  Progress progress;
  Budget budget(settings, progress);
  runtime::Machine machine(subject, settings, Mode::shared);
  Behaviours found;
  const graphs::Conclusion conclusion =
      graphs::search(machine, settings, budget, {.cap = 20'000, .gives_way = settings.reduce}, false,
                     [&](const graphs::RunState& /*state*/) { found.outcomes.insert(outcome); });
  found.is_unsafe = conclusion.tally.violation.has_value();
  found.hangs = conclusion.tally.hang.has_value();
  found.is_whole = conclusion.finished && !conclusion.is_cut;
  return found;
}

Behaviours by_sampling(const seam::Subject& subject, const Settings& settings, const long& outcome) {
  runtime::Machine machine(subject, settings, Mode::shared);
  OrderPlan plan(settings, machine.sites());
  replay::Execution execution(machine, plan);
  const replay::Bounds bounds(settings, machine);
  replay::Stalls stalls(settings);
  Random random(1);
  sample::Stroller stroller(execution, bounds, stalls, random);
  Behaviours found;
  for (int run = 0; run < 40 && !found.is_unsafe; ++run) {
    found.is_unsafe = stroller.stroll(run % 2 == 0).has_value();
    if (!found.is_unsafe && execution.is_complete()) found.outcomes.insert(outcome);
  }
  found.hangs = stalls.hang().has_value();
  return found;
}

}  // namespace

TEST_CASE("compiled programs behave alike with reductions, without them and when sampled",
          "[engines][large]") {
  const Folder folder;
  const std::vector<SubjectRef> programs =
      runner::find_subjects(folder.write("a.cpp", generated_file(scaled(80))), {}, {});
  std::map<std::string, int> tally;
  for (const SubjectRef& program : programs) {
    INFO("seed " << program.name << '\n' << generated_body(static_cast<unsigned>(std::stoul(program.name))));
    const seam::Subject& subject = runner::load(program);
    const long& outcome = *static_cast<long*>(dlsym(dlopen(program.library.c_str(), RTLD_NOW), "outcome"));
    const Settings usual{.processes = 1, .jobs = 1};
    const Settings plain{.processes = 1, .reduce = false, .spins = 2, .jobs = 1};
    const Behaviours reduced = by_search(subject, usual, outcome);
    ++tally[reduced.is_unsafe ? "unsafe" : reduced.hangs ? "hangs" : reduced.is_whole ? "proved" : "cut"];
    if (reduced.is_unsafe || !reduced.is_whole) continue;
    for (const Behaviours& other :
         {by_search(subject, plain, outcome), by_sampling(subject, usual, outcome)}) {
      CHECK_FALSE(other.is_unsafe);
      CHECK((reduced.hangs || !other.hangs));
      CHECK(std::ranges::includes(reduced.outcomes, other.outcomes));
    }
  }
  CAPTURE(tally["unsafe"], tally["hangs"], tally["proved"], tally["cut"]);
  REQUIRE((tally["unsafe"] > 0 && tally["hangs"] > 0 && tally["proved"] > std::ssize(programs) / 3));
}

}  // namespace turnstile::testing
