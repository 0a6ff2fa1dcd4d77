#include "support/support.hpp"

namespace turnstile::testing {
namespace {

CaseReport check_ordinary(const std::string& name, const Choices& choices = {}) {
  return check_case("tests/subjects/ordinary.cpp:" + name, choices);
}

}  // namespace

TEST_CASE("memory that one thread alone touches is part of its state", "[runtime]") {
  const std::string name =
      GENERATE("private-member", "private-vector", "private-static", "thread-local", "growing-vector");
  REQUIRE(outcome(check_ordinary(name, {{"rounds", {"2"}}})) == "verified");
  for (const char* engine : {"explore", "sample", "relacy"}) {
    const CaseReport report = check_ordinary(name, {{"rounds", {"3"}}, {"engine", {engine}}});
    REQUIRE(outcome(report) == "mutual-exclusion");
    require_replays(report.checked.subject, report.result.witness.value());
  }
}

TEST_CASE("containers, exceptions and nodes on the stack are modelled", "[runtime]") {
  const auto [name, expected] = GENERATE(table<std::string, std::string>({{"containers", "verified"},
                                                                          {"containers-faulty", "assertion"},
                                                                          {"exceptions", "verified"},
                                                                          {"exceptions-faulty", "assertion"},
                                                                          {"stack-node", "verified"},
                                                                          {"dangling-node", "data-race"},
                                                                          {"thread-local-node", "verified"},
                                                                          {"global-atomic", "assertion"},
                                                                          {"errno", "verified"},
                                                                          {"freed-once", "verified"},
                                                                          {"freed-twice", "data-race"},
                                                                          {"seeded-generator", "verified"},
                                                                          {"print-and-sleep", "verified"}}));
  for (const char* model : {"cpp", "sc"}) {
    const CaseReport report = check_ordinary(name, {{"model", {model}}});
    REQUIRE(outcome(report) == expected);
    if (report.result.witness) require_replays(report.checked.subject, *report.result.witness);
  }
}

TEST_CASE("finish sees what each process left in plain members", "[runtime]") {
  REQUIRE(outcome(check_ordinary("results-for-finish", {{"model", {"sc"}}})) == "verified");
  REQUIRE(outcome(check_ordinary("results-for-finish")) == "assertion");
}

TEST_CASE("a subject may share all that a program may", "[runtime]") {
  const auto [name, expected] =
      GENERATE(table<std::string, std::string>({{"heap-node", "verified"},
                                                {"frees-global-block", "data-race"},
                                                {"shared-member", "data-race"},
                                                {"shared-global", "data-race"},
                                                {"global-heap", "verified"},
                                                {"raw-atomic", "assertion"},
                                                {"foreign-stack", "verified"},
                                                {"mutex", "verified"},
                                                {"clock", "no-violation-found"},
                                                {"thread", "verified"},
                                                {"memset", "data-race"},
                                                {"memcpy", "assertion"},
                                                {"memcpy-in-a-branch", "assertion"},
                                                {"static-initialiser", "verified"}}));
  const CaseReport report = check_ordinary(name);
  REQUIRE(outcome(report) == expected);
  if (report.result.witness) require_replays(report.checked.subject, *report.result.witness);
}

TEST_CASE("the search of states says what it does not follow", "[runtime]") {
  const Choices states{{"search", {"states"}}};
  REQUIRE_THAT(check_ordinary("heap-node", states).result.limits.at(0), Contains("--search graphs"));
  REQUIRE_THAT(outcome(check_ordinary("shared-member", states)),
               Catch::Matchers::StartsWith("error") && Contains("leave out --search states"));
}

TEST_CASE("what cannot be modelled is refused with its line, its cause and a remedy", "[runtime]") {
  const auto [name, cause, remedy] = GENERATE(table<std::string, std::string, std::string>({

      {"rand", "random numbers", "fixed"},
      {"random-device", "random numbers", "fixed"},
      {"unknown-function", "getenv", "--engine native"}}));
  REQUIRE_THAT(outcome(check_ordinary(name)), Catch::Matchers::StartsWith("error") &&
                                                  Contains("ordinary.cpp:") && Contains(cause) &&
                                                  Contains(remedy));
}

}  // namespace turnstile::testing
