#include "engines/graphs/estimate.hpp"

#include "engines/random_subject.hpp"
#include "runtime/machine.hpp"
#include "support/support.hpp"

namespace turnstile::testing {

TEST_CASE("the estimates of a search's executions centre on their number", "[engines][large]") {
  Script script{.processes = 3};
  for (unsigned thread = 0; thread < script.processes; ++thread) {
    script.threads[thread].length = 3;
    script.threads[thread].lines.fill({Script::Verb::toggle});
  }
  const seam::Subject subject = script_subject(script);
  const Settings settings{.processes = 3};
  runtime::Machine machine(subject, settings, Mode::shared);
  graphs::Explorer explorer(machine, settings);
  Random random(1);
  constexpr int samples = 100;
  double sum = 0;
  for (int taken = 0; taken < samples;) {
    try {
      sum += graphs::estimate_executions(explorer, random);
      ++taken;
    } catch (const graphs::Outdated&) {
      explorer.clear_tree();
    }
  }
  constexpr double orders_of_nine_updates = 1680;
  REQUIRE(sum / samples > orders_of_nine_updates * 0.8);
  REQUIRE(sum / samples < orders_of_nine_updates * 1.25);
}

}  // namespace turnstile::testing
