#include "support/support.hpp"

namespace turnstile::testing {

TEST_CASE("a requirement that fails is a violation whose witness replays", "[engines]") {
  const auto [subject, requirement, kind, is_endless] = GENERATE(
      table<std::string, std::string, std::string, bool>({{"tas", "starvation-free", "starvation", true},
                                                          {"dekker", "bypass=5", "bypass", true},
                                                          {"symmetric", "bypass=0", "bypass", false},
                                                          {"symmetric", "fcfs", "fcfs", false}}));
  const CaseReport report = check_case(subject, {{"rounds", {"unlimited"}}, {"require", {requirement}}});
  REQUIRE(outcome(report) == kind);
  REQUIRE(report.result.witness.value().trace.back().repeats == is_endless);
  require_replays(report.checked.subject, report.result.witness.value());
}

TEST_CASE("measuring fairness fails nothing, and gives a witness for each flaw", "[engines]") {
  const CaseReport report = check_case("ttas", {{"rounds", {"unlimited"}}, {"fairness", {"true"}}});
  REQUIRE(outcome(report) == "verified");
  REQUIRE(report.result.fairness.value().witnesses.size() == 3);
  for (const Witness& witness : report.result.fairness.value().witnesses)
    require_replays(report.checked.subject, witness);
}

TEST_CASE("with finite rounds the report says that starvation cannot show", "[engines]") {
  REQUIRE_THAT(check_case("tas", {{"fairness", {"true"}}}).result.notes.at(0),
               Contains("--rounds unlimited"));
}

TEST_CASE("a process may stay between rounds for ever", "[engines]") {
  REQUIRE(outcome(check_case("tests/subjects/waiting.cpp:strict-alternation",
                             {{"rounds", {GENERATE("1", "unlimited")}}})) == "hang");
}

TEST_CASE("a hang is reported before unfairness, and safety-only says that it skipped it", "[engines]") {
  REQUIRE(outcome(check_case("symmetric-no-withdrawal",
                             {{"rounds", {"unlimited"}}, {"require", {"fcfs"}}})) == "hang");
  const CaseReport skipped = check_case("symmetric-no-withdrawal", {{"safety-only", {"true"}}});
  REQUIRE(outcome(skipped) == "verified");
  REQUIRE_THAT(skipped.result.notes.at(0), Contains("hangs were not searched"));
}

}  // namespace turnstile::testing
