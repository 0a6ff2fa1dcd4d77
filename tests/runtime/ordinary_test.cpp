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

TEST_CASE("freeing shared heap nodes rules out a proof", "[runtime]") {
  const CaseReport report = check_ordinary(GENERATE("heap-node", "frees-global-block"));
  REQUIRE(outcome(report) == "no-violation-found");
  REQUIRE_THAT(report.result.limits.at(0), Contains("fixed pool"));
}

#if defined(__x86_64__)
TEST_CASE("an instruction that cannot be repeated rules out a proof, and its bytes alone do not",
          "[runtime]") {
  const auto check_with = [](const std::string& instruction) {
    const Folder folder;
    const std::string file = folder.write("odd.cpp", R"(#include <turnstile/turnstile.hpp>
struct Odd {
  explicit Odd(int) {}
  void run(int self) { if (self == 9) asm volatile(")" + instruction +
                                                         R"(" ::: "eax"); }
};
TURNSTILE_TEST(Odd, "odd");
)");
    return run_turnstile({"check", file}).out;
  };
  REQUIRE_THAT(check_with("rdrand %%eax"), Contains("no-violation-found") && Contains("rdrand"));
  REQUIRE_THAT(check_with("syscall"), Contains("no-violation-found") && Contains("syscall"));
  REQUIRE_THAT(check_with("mov $0xf0c70f00, %%eax"), Contains("verified"));
}
#endif

TEST_CASE("what cannot be modelled is refused with its cause and a remedy", "[runtime]") {
  const auto [name, cause, remedy] = GENERATE(table<std::string, std::string, std::string>(
      {{"shared-member", "plain data in a member", "turnstile::var"},
       {"shared-global", "global_count", "turnstile::var"},
       {"global-heap", "global or static has allocated", "turnstile::var"},
       {"raw-atomic", "raw std::atomic", "turnstile::atomic"},
       {"foreign-stack", "on the stack of process", "turnstile::var"},
       {"mutex", "std::mutex", "turnstile::atomic"},
       {"clock", "steady_clock", "count attempts"},
       {"cycle-counter", "cycle counter", "count attempts"},
       {"rand", "random numbers", "fixed"},
       {"random-device", "random numbers", "fixed"},
       {"thread", "starts the threads", "run(int)"},
       {"unknown-function", "getenv", "--engine native"},
       {"memset", "memset", "store()"},
       {"memcpy", "memcpy", "load()"},
       {"memcpy-in-a-branch", "memcpy", "load()"},
       {"static-initialiser", "function-local static", "constexpr"}}));
  REQUIRE_THAT(outcome(check_ordinary(name)),
               Catch::StartsWith("error") && Contains(cause) && Contains(remedy));
}

TEST_CASE("the other engines refuse shared plain data too, and native runs it", "[runtime]") {
  for (const char* engine : {"sample", "relacy"})
    REQUIRE_THAT(outcome(check_ordinary("shared-member", {{"engine", {engine}}})), Contains("plain data"));
  REQUIRE(outcome(check_ordinary("mutex", {{"engine", {"native"}}, {"iterations", {"3"}}})) ==
          "no-violation-found");
}

}  // namespace turnstile::testing
