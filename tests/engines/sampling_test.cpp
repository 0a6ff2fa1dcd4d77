#include "support/support.hpp"

namespace turnstile::testing {

TEST_CASE("each of Relacy's schedulers finds a fault, and never says verified", "[engines]") {
  const Choices choices{{"engine", {"relacy"}},
                        {"scheduler", {GENERATE("random", "bounded", "full")}},
                        {"rounds", {"1"}},
                        {"iterations", {"20000"}}};
  const CaseReport broken = check_case("examples/my_lock.cpp", choices);
  REQUIRE(outcome(broken) == "mutual-exclusion");
  require_replays(broken.checked.subject, broken.result.witness.value());
  REQUIRE(outcome(check_case("peterson", choices)) == "no-violation-found");
}

TEST_CASE("Relacy runs many threads, and its step limit is no hang", "[engines]") {
  REQUIRE(outcome(check_case("asymmetric",
                             {{"engine", {"relacy"}}, {"processes", {"16"}}, {"iterations", {"10"}}})) ==
          "no-violation-found");
  REQUIRE_THAT(outcome(check_case("asymmetric", {{"engine", {"relacy"}}, {"processes", {"17"}}})),
               Contains("at most 17 threads"));
  const CaseReport long_run = check_case("tests/subjects/waiting.cpp:long-run",
                                         {{"engine", {GENERATE("relacy", "sample")}}, {"iterations", {"3"}}});
  REQUIRE(outcome(long_run) == "inconclusive");
  REQUIRE_THAT(long_run.result.limits.back(), Contains("not shown to hang"));
}

TEST_CASE("the sampler shrinks a failure among 64 processes to a few of them", "[engines]") {
  const CaseReport report = check_case("tas", {{"engine", {"sample"}},
                                               {"scheduler", {GENERATE("random", "pct")}},
                                               {"processes", {"64"}},
                                               {"orders", {"relaxed"}}});
  REQUIRE(outcome(report) == "data-race");
  REQUIRE(report.result.witness.value().trace.size() <= 6);
  require_replays(report.checked.subject, report.result.witness.value());
}

TEST_CASE("sampling depends on the random seed alone", "[engines]") {
  const auto sample = [](const char* seed) {
    return check_case("symmetric-no-recheck", {{"engine", {"sample"}}, {"random-seed", {seed}}})
        .result.executions;
  };
  REQUIRE(sample("7") == sample("7"));
  REQUIRE(sample("7") != sample("8"));
}

TEST_CASE("every bit of the random seed counts under Relacy", "[engines]") {
  std::set<std::uint64_t> executions;
  for (const char* seed : {"1", "257", "65537", "16777217"})
    executions.insert(check_case("symmetric-no-recheck", {{"engine", {"relacy"}}, {"random-seed", {seed}}})
                          .result.executions);
  REQUIRE(executions.size() > 2);
}

TEST_CASE("real threads show a lock that does not exclude", "[engines]") {
  const CaseReport report = check_case("tests/subjects/ordinary.cpp:private-member",
                                       {{"engine", {"native"}}, {"rounds", {"50"}}, {"duration", {"60"}}});
  REQUIRE(outcome(report) == "mutual-exclusion");
}

}  // namespace turnstile::testing
