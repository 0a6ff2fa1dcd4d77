#include "support/files.hpp"
#include "support/support.hpp"

namespace turnstile::testing {
namespace {

std::string with_replaced(std::string text, const std::string& old_part, const std::string& new_part) {
  REQUIRE_THAT(text, Contains(old_part));
  return text.replace(text.find(old_part), old_part.size(), new_part);
}

}  // namespace

TEST_CASE("a seed replays to the identical trace in a new program run", "[replay]") {
  const std::string engine = GENERATE("explore", "sample", "relacy");
  const Words arguments = GENERATE(Words{"symmetric-no-recheck"},
                                   Words{"asymmetric-swapped-exit", "--rounds", "1", "--iterations", "2000"},
                                   Words{"symmetric-tuned", "--order", "store(Flag::candidate)=release"});
  Words words{"check", "--json", "--engine", engine};
  words.insert(words.end(), arguments.begin(), arguments.end());
  const Json found = run_turnstile(words).object();
  const Output again = run_turnstile({"replay", arguments[0], "--json", "--seed", found.at("seed")});
  REQUIRE(again.status == 1);
  for (const char* key : {"trace", "kind", "seed", "engine", "rounds"})
    REQUIRE(again.object().at(key) == found.at(key));
}

TEST_CASE("a seed that no longer fits says at which step, and runs nothing else", "[replay]") {
  const Folder folder;
  const std::string source = read_text(source_path("examples/my_lock.cpp"));
  const std::string file = folder.write("lock.cpp", source);
  const std::string seed = run_turnstile({"check", file, "--json"}).object().at("seed");

  folder.write("lock.cpp", "\n\n// Moved down, and otherwise the same.\n" + source);
  REQUIRE(run_turnstile({"replay", file, "--seed", seed}).status == 1);

  folder.write("lock.cpp", with_replaced(source, "victim_.store(self);",
                                         "wants_[self].store(true); victim_.store(self);"));
  const Output changed = run_turnstile({"replay", file, "--seed", seed});
  REQUIRE(changed.status == 2);
  REQUIRE_THAT(changed.err, Contains("at step 1 of"));
}

TEST_CASE("a weak execution is refused once the orders forbid it", "[replay]") {
  const std::string seed = check_case("examples/seqlock.cpp:seqlock-no-fence").result.witness.value().seed;
  Seed stronger = decode_seed(seed);
  stronger.model = Model::sc;
  const Output output =
      run_turnstile({"replay", source_path("examples/seqlock.cpp"), "--seed", encode(stronger)});
  REQUIRE(output.status == 2);
  REQUIRE_THAT(output.err, Contains("no longer allow"));
}

TEST_CASE("a seed cannot claim a violation that its schedule does not show", "[replay]") {
  Seed seed = decode_seed(check_case("symmetric-no-recheck").result.witness.value().seed);
  seed.schedule.kind = GENERATE(Kind::data_race, Kind::assertion, Kind::crash, Kind::hang, Kind::starvation,
                                Kind::bypass, Kind::fcfs);
  REQUIRE(run_turnstile({"replay", "symmetric-no-recheck", "--seed", encode(seed)}).status == 2);
}

TEST_CASE("traces use the subject's names, or else those in its source", "[replay]") {
  REQUIRE_THAT(run_turnstile({"check", "symmetric-no-recheck"}).out,
               Contains("turn is FREE") && Contains("flag[1] = WAITING") && Contains("symmetric.hpp:"));
  REQUIRE_THAT(run_turnstile({"check", source_path("examples/my_lock.cpp")}).out,
               Contains("wants[1] = true") && Contains("victim = 0"));
  const Witness operators = check_case("tests/subjects/ordinary.cpp:global-atomic").result.witness.value();
  REQUIRE_THAT(operators.trace.at(0).source, Contains("global_word++"));
  REQUIRE_THAT(operators.trace.at(0).location, Contains("global_word"));
}

TEST_CASE("a weak trace marks stale reads and the modification order", "[replay]") {
  REQUIRE_THAT(run_turnstile({"check", "symmetric", "--orders", "release-acquire", "--rounds", "1"}).out,
               Contains("STALE"));
  REQUIRE_THAT(
      run_turnstile({"check", "mcs-tuned", "--rounds", "1", "--order", "next_[self].load=relaxed"}).out,
      Contains("ordered BEFORE") && Contains("modification order of locked[") &&
          Contains("repeats for ever"));
}

}  // namespace turnstile::testing
