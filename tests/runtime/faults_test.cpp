#include "support/support.hpp"

namespace turnstile::testing {
namespace {

CaseReport check_misbehaving(const std::string& name, const std::string& engine = "explore") {
  return check_case("tests/subjects/misbehaving.cpp:" + name, {{"engine", {engine}}});
}

}  // namespace

TEST_CASE("a subject that fails gives a verdict, a cause and a seed", "[runtime]") {
  const auto [name, kind, cause] = GENERATE(
      table<std::string, std::string, std::string>({{"null", "crash", "null pointer"},
                                                    {"throws", "crash", "std::runtime_error: out of <luck>"},
                                                    {"aborts", "crash", "abort()"},
                                                    {"exits", "crash", "exit()"},
                                                    {"overflows", "crash", "stack overflow"},
                                                    {"asserts", "assertion", "zero == 1"},
                                                    {"out-of-range", "crash", "never constructed"},
                                                    {"bad-constructor", "crash", "no room"}}));
  const CaseReport report = check_misbehaving(name, GENERATE("explore", "sample", "relacy"));
  REQUIRE(outcome(report) == kind);
  REQUIRE_THAT(report.result.witness.value().message, Contains(cause));
  require_replays(report.checked.subject, report.result.witness.value());
}

TEST_CASE("a loop that never touches the shim is a hang, and never part of a proof", "[runtime]") {
  const CaseReport report = check_misbehaving("loops");
  REQUIRE(outcome(report) == "hang");
  REQUIRE_THAT(report.result.witness.value().message, Contains("without touching the shim"));
  REQUIRE(outcome(check_case("tests/subjects/misbehaving.cpp:loops", {{"safety-only", {"true"}}})) ==
          "no-violation-found");
}

TEST_CASE("a failure that needs a value the thread can never read does not count", "[runtime]") {
  REQUIRE(outcome(check_misbehaving(GENERATE("unreachable-crash", "unreachable-loop"))) == "verified");
}

TEST_CASE("an order that is illegal for its operation is an error with its line", "[runtime]") {
  REQUIRE_THAT(outcome(check_misbehaving("illegal-order")),
               Contains("misbehaving.cpp:") && Contains("release is not a legal order for a load"));
}

TEST_CASE("a failure on real threads is reported with a schedule that replays", "[runtime]") {
  const CaseReport report = check_misbehaving("bad-constructor", "native");
  REQUIRE(outcome(report) == "crash");
  require_replays(report.checked.subject, report.result.witness.value());
}

}  // namespace turnstile::testing
