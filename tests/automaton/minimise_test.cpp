#include <map>
#include <set>

#include "automaton/program.hpp"
#include "support/hash.hpp"
#include "support/support.hpp"

namespace turnstile::testing {
namespace {

/// Whether two states behave alike, by walking both in step.
bool bisimilar(const automaton::Table& left, std::uint32_t a, const automaton::Table& right,
               std::uint32_t b) {
  std::set<std::pair<std::uint32_t, std::uint32_t>> seen{{a, b}};
  for (std::vector open{std::pair(a, b)}; !open.empty();) {
    const auto [x, y] = open.back();
    open.pop_back();
    if (left[x].action != right[y].action) return false;
    for (std::size_t slot = 0; slot < left[x].edges.size(); ++slot) {
      const std::pair next(left[x].edges[slot].target, right[y].edges[slot].target);
      if ((next.first == none) != (next.second == none)) return false;
      if (next.first != none && seen.insert(next).second) open.push_back(next);
    }
  }
  return true;
}

}  // namespace

TEST_CASE("minimising keeps an automaton's behaviour and leaves no two states alike", "[automaton]") {
  Random random(1);
  std::size_t removed = 0;
  for (unsigned round = 0; round < scaled(300); ++round) {
    automaton::Table table(2 + random.below(12));
    for (automaton::State& state : table) {
      state.action.operand = random.below(4) == 0 ? 1 : 0;
      for (int slot = 0; slot < 2; ++slot)
        state.edges.push_back({random.below(30) == 0 ? none : random.below(table.size())});
    }
    automaton::Table small = table;
    minimise(small);
    removed += table.size() - small.size();
    REQUIRE(bisimilar(table, 0, small, 0));
    for (std::uint32_t a = 0; a < small.size(); ++a) {
      for (std::uint32_t b = 0; b < a; ++b) REQUIRE_FALSE(bisimilar(small, a, small, b));
    }
  }
  REQUIRE(removed > 300);
}

TEST_CASE("state counts do not depend on what the compiler leaves on the stack", "[automaton]") {
  // The counts are those of an independent implementation.
  const auto [processes, states] =
      GENERATE(table<std::string, std::uint64_t>({{"2", 611}, {"3", 19'873}, {"4", 715'709}}));
  const CaseReport report = check_case("symmetric", {{"processes", {processes}},
                                                     {"rounds", {"unlimited"}},
                                                     {"no-reduce", {"true"}},
                                                     {"safety-only", {"true"}}});
  REQUIRE(report.result.states == states);
}

TEST_CASE("what grows without end is named, and is never verified", "[automaton][large]") {
  const CaseReport tickets = check_case("ticket", {{"rounds", {"unlimited"}}});
  REQUIRE(outcome(tickets) == "inconclusive");
  REQUIRE_THAT(tickets.result.limits.at(0), Contains("grows without end") && Contains("--rounds 2"));
  const CaseReport spins =
      check_case("tests/subjects/waiting.cpp:counts-spins", {{"model", {"sc"}}, {"search", {"states"}}});
  REQUIRE(outcome(spins) == "inconclusive");
  REQUIRE_THAT(spins.result.limits.at(0), Contains("counter of spins"));
  REQUIRE(outcome(check_case("tests/subjects/waiting.cpp:counts-spins", {{"spins", {"40"}}})) ==
          "no-violation-found");
}

TEST_CASE("a counter that needs more values than the first closure has is followed to the end",
          "[automaton]") {
  REQUIRE(outcome(check_case("ticket", {{"rounds", {"30"}}})) == "verified");
  REQUIRE(outcome(check_case("tests/subjects/waiting.cpp:counts-alone")) == "assertion");
}

TEST_CASE("where the closure explodes, edges are added as the search reaches them", "[automaton][large]") {
  const Choices choices{{"model", {GENERATE("sc", "cpp")}}};
  REQUIRE(outcome(check_case("tests/subjects/waiting.cpp:remembers", choices)) == "verified");
  REQUIRE(outcome(check_case("tests/subjects/waiting.cpp:remembers-faulty", choices)) == "assertion");
}

}  // namespace turnstile::testing
