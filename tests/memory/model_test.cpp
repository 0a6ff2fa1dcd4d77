#include <fmt/format.h>

#include <algorithm>

#include "memory/oracle.hpp"
#include "support/hash.hpp"
#include "support/support.hpp"

namespace turnstile::testing {
namespace {

class LitmusWriter {
 public:
  explicit LitmusWriter(std::uint64_t seed)
      : random_(seed),
        locations_(2 + random_.below(2)),
        sc_share_(random_.below(4)),
        has_fences_(random_.below(2) == 0),
        has_plain_(random_.below(3) == 0),
        repeats_values_(random_.below(3) == 0) {}

  std::string text() {
    std::string program = "C random\n{}\n";
    const unsigned threads = 2 + random_.below(3);
    for (unsigned thread = 0; thread < threads; ++thread) {
      program += fmt::format("P{} (atomic_int* x, atomic_int* y, atomic_int* z, int* d) {{\n", thread);
      for (unsigned i = 0, count = 1 + (threads == 2 ? 1 : 0) + random_.below(threads == 4 ? 2 : 3);
           i < count; ++i) {
        if (has_fences_ && i > 0 && random_.below(2) == 0)
          program += fmt::format("  atomic_thread_fence({});\n",
                                 order({"acquire", "release", "acq_rel", "seq_cst"}));
        program += fmt::format("  int r{} = 0; {}\n", i, statement(i));
        observed_ += fmt::format("{}:r{}; ", thread, i);
      }
      program += "}\n";
    }
    return program + "locations [" + observed_ + "x; y; z; d]\n";
  }

 private:
  std::string order(std::initializer_list<const char*> weaker) {
    return fmt::format("memory_order_{}", random_.below(4) < sc_share_
                                              ? "seq_cst"
                                              : std::data(weaker)[random_.below(weaker.size())]);
  }

  std::string statement(unsigned index) {
    const char location = "xyz"[random_.below(locations_)];
    const unsigned value = repeats_values_ ? 1 : ++values_;
    const std::string loading = order({"relaxed", "acquire"});
    const std::string updating = order({"relaxed", "acquire", "release", "acq_rel"});
    if (has_plain_ && random_.below(3) == 0) {
      return fmt::format("{}{}", index == 0 ? "" : fmt::format("if (r{} == 1) ", index - 1),
                         random_.below(2) == 0 ? "*d = 1;" : fmt::format("r{} = *d;", index));
    }
    switch (random_.below(12)) {
      case 0:
        return fmt::format("r{} = atomic_exchange_explicit({}, {}, {});", index, location, value, updating);
      case 1: return fmt::format("r{} = atomic_fetch_add_explicit({}, 1, {});", index, location, updating);
      case 2:
      case 3: {
        const char* strength = random_.below(2) == 0 ? "strong" : "weak";
        return fmt::format("r{0} = {1}; atomic_compare_exchange_{2}_explicit({3}, &r{0}, {4}, {5}, {6});",
                           index, random_.below(2), strength, location, value, updating, loading);
      }
      case 4:
      case 5:
      case 6:
      case 7:
        return fmt::format("atomic_store_explicit({}, {}, {});", location, value,
                           order({"relaxed", "release"}));
      default: return fmt::format("r{} = atomic_load_explicit({}, {});", index, location, loading);
    }
  }

  Random random_;
  unsigned locations_;
  unsigned sc_share_;
  bool has_fences_;
  bool has_plain_;
  bool repeats_values_;
  unsigned values_ = 0;
  std::string observed_;
};

litmus::Outcomes explore_litmus(const litmus::Test& test, const Settings& settings) {
  Progress progress;
  Budget budget(settings, progress);
  return litmus::run(test, settings, budget);
}

CaseReport check_waiting(const std::string& name, const Choices& choices = {}) {
  return check_case("tests/subjects/waiting.cpp:" + name, choices);
}

}  // namespace

TEST_CASE("both searches agree with the axioms on random programs, and graphs are counted once each",
          "[memory]") {
  unsigned racy = 0;
  unsigned weak = 0;
  for (unsigned seed = 0; seed < scaled(400); ++seed) {
    const std::string text = LitmusWriter(seed).text();
    INFO("seed " << seed << '\n' << text);
    const litmus::Test test = litmus::parse(text, "random");
    const litmus::Outcomes expected = enumerate_graphs(test);
    const litmus::Outcomes found = explore_litmus(test, {.reduce = seed % 2 == 0});
    REQUIRE(found.has_race == expected.has_race);
    racy += expected.has_race ? 1 : 0;
    REQUIRE(found.states == expected.states);
    const litmus::Outcomes graphs =
        explore_litmus(test, {.without = {Reduction::idle_laps}, .search = Search::graphs});
    REQUIRE(graphs.has_race == expected.has_race);
    REQUIRE(graphs.states == expected.states);
    REQUIRE(graphs.executions == expected.executions);
    REQUIRE(explore_litmus(test, {.search = Search::graphs}).states == expected.states);
    weak += explore_litmus(test, {.model = Model::sc}).states != found.states ? 1U : 0U;
  }
  REQUIRE(racy > 10);
  REQUIRE(weak > 10);
}

TEST_CASE("seq_cst accesses of one location are ordered by happens-before through a third thread",
          "[memory]") {
  // Only the edge hb|loc, from P0's store of x to P2's load of x, closes the cycle.
  const litmus::Test test = litmus::parse(R"(C hb-loc
{}
P0 (atomic_int* x, atomic_int* y) { atomic_store(y, 1); atomic_store(x, 1); }
P1 (atomic_int* x) { int r0 = atomic_fetch_add_explicit(x, 1, memory_order_relaxed); }
P2 (atomic_int* x, atomic_int* z) { int r0 = atomic_load(x); int r1 = atomic_load(z); }
P3 (atomic_int* y, atomic_int* z) { atomic_store(z, 1); int r0 = atomic_load(y); }
locations [1:r0; 2:r0; 2:r1; 3:r0])",
                                          "hb-loc");
  const litmus::Outcomes found = explore_litmus(test, {});
  REQUIRE(std::ranges::count(found.states, "1:r0=1; 2:r0=2; 2:r1=0; 3:r0=0") == 0);
  REQUIRE(found.states == enumerate_graphs(test).states);
}

TEST_CASE("spins that write end in a proof", "[memory]") {
  REQUIRE(outcome(check_waiting(GENERATE("swap-seq-cst", "weak-loop", "fenced", "raw-fence"),
                                {{"processes", {GENERATE("2", "3")}}})) == "verified");
}

TEST_CASE("a spin that adds and takes back is finite, and livelocks once two spin together", "[memory]") {
  REQUIRE(outcome(check_waiting("add-and-undo", {{"rounds", {"1"}}})) == "verified");
  REQUIRE(outcome(check_waiting("add-and-undo")) == "hang");
}

TEST_CASE("a weak compare-exchange can fail spuriously under either model", "[memory]") {
  const CaseReport report = check_waiting(
      "weak-trusting",
      {{"model", {GENERATE("cpp", "sc")}}, {"engine", {GENERATE("explore", "sample", "relacy")}}});
  REQUIRE(report.result.verdict == Verdict::violation);
  require_replays(report.checked.subject, report.result.witness.value());
}

TEST_CASE("a lock that excludes but does not synchronise is a race between two marked steps", "[memory]") {
  const CaseReport report = check_waiting("swap-relaxed");
  REQUIRE(outcome(report) == "data-race");
  REQUIRE(std::ranges::count_if(report.result.witness.value().trace, &Step::races) == 2);
}

TEST_CASE("a search whose history was cut is not a proof, and says what to run", "[memory]") {
  const CaseReport endless = check_case("symmetric-tuned", {{"rounds", {"unlimited"}}});
  REQUIRE(endless.result.verdict != Verdict::verified);
  REQUIRE_THAT(endless.result.limits.at(0), Contains("--model sc"));
  const CaseReport toggling = check_waiting("toggles", {{"history", {"6"}}, {"search", {"states"}}});
  REQUIRE(outcome(toggling) == "no-violation-found");
  REQUIRE_THAT(toggling.result.limits.at(0), Contains("cut at 6 stores"));
}

TEST_CASE("a lost wake-up is a hang", "[memory]") {
  const Choices choices{{"processes", {"3"}},
                        {"model", {GENERATE("cpp", "sc")}},
                        {"engine", {GENERATE("explore", "sample", "relacy")}},
                        {"iterations", {"500"}}};
  REQUIRE(check_waiting("gate", choices).standing() == Standing::as_expected);
  for (const char* name : {"gate-notify-one", "gate-silent", "gate-too-early"}) {
    const CaseReport report = check_waiting(name, choices);
    REQUIRE(outcome(report) == "hang");
    require_replays(report.checked.subject, report.result.witness.value());
  }
}

}  // namespace turnstile::testing
