#include <array>
#include <iostream>
#include <sstream>
#include <turnstile/catch2.hpp>

#include "support/support.hpp"

namespace turnstile::testing {
namespace {

template <bool IsAtomic>
class InlineLock {
 public:
  explicit InlineLock(int /*processes*/) {}

  void lock(int /*self*/) {
    while (IsAtomic ? held_.exchange(true) : held_.load()) turnstile::spin();
    held_.store(true);
  }
  void unlock(int /*self*/) { held_.store(false); }

 private:
  turnstile::atomic<bool> held_;
};

int program_global = 0;
thread_local int program_thread_local = 0;

template <bool IsGlobal>
struct UsesProgramState {
  explicit UsesProgramState(int /*processes*/) {}
  static void run(int /*self*/) { ++(IsGlobal ? program_global : program_thread_local); }
};

/// Applies every operation to one type, and returns what each gave.
template <template <class> class Atomic>
std::array<long, 20> exercise() {
  static constexpr long numbers[4]{};
  Atomic<signed char> small{127};
  Atomic<const long*> pointer{numbers};
  Atomic<Kind> kind{Kind::hang};
  signed char expected = 5;
  return {++small,
          small--,
          small += 3,
          small -= 100,
          small &= 0x5a,
          small |= 1,
          small ^= -1,
          small.fetch_add(-2),
          small.fetch_sub(1),
          small.exchange(9),
          small.compare_exchange_strong(expected, 1),
          expected,
          small.compare_exchange_strong(expected, 2),
          small = 4,
          small,
          pointer.fetch_add(3) - numbers,
          --pointer - numbers,
          (pointer -= 2) - numbers,
          static_cast<long>(kind.exchange(Kind::crash)),
          static_cast<long>(kind.load())};
}

template <class T>
using Standard = std::atomic<T>;

struct MatchesStandard {
  explicit MatchesStandard(int /*processes*/) {}
  static void run(int /*self*/) { TURNSTILE_ASSERT(exercise<turnstile::atomic>() == exercise<Standard>()); }
};

}  // namespace

TEST_CASE("a check over process counts is three lines", "[catch2][in-program]") {
  const int n = GENERATE(turnstile::process_counts(2, 4));
  REQUIRE_THAT(turnstile::check<InlineLock<true>>(n, {{"rounds", "unlimited"}}), turnstile::is_verified());
}

TEST_CASE("a matcher that fails prints the trace and a seed that replays", "[catch2][in-program]") {
  const CheckResult result = turnstile::check<InlineLock<false>>(2);
  const std::ostringstream printed;
  std::streambuf* const original = std::cout.rdbuf(printed.rdbuf());
  const bool matched = turnstile::passes().match(result);
  std::cout.rdbuf(original);
  REQUIRE_FALSE(matched);
  REQUIRE_THAT(printed.str(), Contains("held is false") && Contains(result.seed));
  REQUIRE_THAT(turnstile::replay_seed<InlineLock<false>>(result.seed),
               turnstile::violates("mutual-exclusion"));
}

TEST_CASE("the test program's own globals and thread_locals are refused", "[catch2][in-program]") {
  REQUIRE_THAT(turnstile::check<UsesProgramState<true>>(2).report, Contains("program_global"));
  REQUIRE_THAT(turnstile::check<UsesProgramState<false>>(2).report, Contains("thread_local"));
  REQUIRE_THAT(turnstile::check<InlineLock<true>>(2, {{"round", "1"}}).report, Contains("did you mean"));
}

TEST_CASE("the shim computes what std::atomic does, on every engine and on none", "[catch2][in-program]") {
  REQUIRE(exercise<turnstile::atomic>() == exercise<Standard>());
  REQUIRE_THAT(turnstile::check<MatchesStandard>(
                   1, {{"engine", GENERATE("explore", "sample", "relacy", "native")}, {"iterations", "2"}}),
               turnstile::passes());
}

TEST_CASE("each case of a scenario is a test case, with tags, and a failing one prints its replay",
          "[catch2]") {
  const Folder folder;
  folder.write("group/good.toml",
               "subject = 'tas'\nprocesses = [2, 3]\nengine = ['explore', 'relacy']\niterations = 10");
  folder.write("bad.toml", "subject = 'symmetric-no-recheck'\ntags = ['mine']");
  const auto run = [&](const std::string& filter) {
    return run_program({SCENARIO_PROGRAM, "--scenarios", folder.path(), filter});
  };
  REQUIRE_THAT(run("--list-tests").out, Contains("group/good tas 3x2 relacy") && Contains("5 test cases"));
  REQUIRE_THAT(run("[group][n3]").out, Contains("2 assertions in 2 test cases"));
  const Output failing = run("[mine]");
  REQUIRE(failing.status != 0);
  REQUIRE_THAT(failing.out,
               Contains("turn is FREE") && Contains("turnstile replay symmetric-no-recheck --seed t1"));
}

}  // namespace turnstile::testing
