#include <map>

#include "engines/random_subject.hpp"
#include "engines/script_oracle.hpp"
#include "runner/run.hpp"
#include "support/support.hpp"

namespace turnstile::testing {
namespace {

/// The engine's own result, with no sampling after it.
Result check_directly(const seam::Subject& subject, Settings settings) {
  settings.cross_checks = false;
  Progress progress;
  Budget budget(settings, progress);
  return runner::check_here(subject, settings, budget);
}

}  // namespace

// Every violation here has also been confirmed by the real code and the axioms, or check_here would throw.
TEST_CASE("on random programs no reduction, job count or engine contradicts the plain search", "[engines]") {
  const bool is_lock = GENERATE(false, true);
  std::map<std::string_view, int> tally;
  for (unsigned seed = 0; seed < scaled(60); ++seed) {
    INFO("seed " << seed << ", lock " << is_lock);
    const seam::Subject subject = random_subject(is_lock, seed);
    Settings settings{.processes = seed % 4 == 0 ? 3 : 2,
                      .rounds = seed % 4 == 0 ? 1 : 2,
                      .reduce = false,
                      .history = 8,
                      .search = Search::states,
                      .iterations = 40,
                      .jobs = 1};
    const Result plain = check_directly(subject, settings);
    ++tally[plain.witness ? name_of(plain.witness->kind) : name_of(plain.verdict)];
    if (!plain.limits.empty()) continue;

    settings.reduce = true;
    settings.jobs = 3;
    const Result reduced = check_directly(subject, settings);
    REQUIRE(reduced.verdict == plain.verdict);
    if (plain.witness)
      REQUIRE((reduced.witness.value().kind == Kind::hang) == (plain.witness->kind == Kind::hang));

    settings.engine = seed % 2 == 0 ? Engine::sample : Engine::relacy;
    const Result sampled = check_directly(subject, settings);
    if (!sampled.witness) continue;
    REQUIRE(plain.witness);
    if (plain.witness->kind == Kind::hang) REQUIRE(sampled.witness->kind == Kind::hang);
  }
  for (const char* seen : {"verified", "hang", is_lock ? "mutual-exclusion" : "assertion"})
    REQUIRE(tally[seen] > 0);
}

TEST_CASE("no reduction changes a verdict", "[engines][large]") {
  std::map<std::string_view, int> tally;
  for (unsigned seed = 0; seed < scaled(320); ++seed) {
    const Script script = random_script(seed);
    INFO("seed " << seed << '\n' << describe(script));
    const Judgement expected = judge(script);
    const seam::Subject subject = script_subject(script);
    const Settings usual{
        .processes = static_cast<int>(script.processes), .history = 6, .search = Search::states, .jobs = 1};
    std::vector<Settings> variants(4, usual);
    variants[3].search = Search::graphs;
    variants[3].spins = 3;
    variants[1].reduce = false;
    variants[2].without = {
        static_cast<Reduction>(seed % static_cast<unsigned>(Reduction::counterexample_reuse)),
        Reduction::store_merging};

    std::set<Verdict> verdicts;
    for (const Settings& settings : variants) {
      INFO("variant " << &settings - variants.data());
      const Result found = check_directly(subject, settings);
      const bool is_hang = found.witness && found.witness->kind == Kind::hang;
      ++tally[found.witness ? name_of(found.witness->kind) : name_of(found.verdict)];
      verdicts.insert(found.verdict);
      if (!found.limits.empty()) continue;
      if (expected.is_unsafe || expected.is_complete)
        REQUIRE((found.witness && !is_hang) == expected.is_unsafe);
      if (expected.hangs) REQUIRE(found.witness);
      if (expected.is_complete && !expected.is_unsafe) REQUIRE(is_hang == expected.hangs);
    }
    // The oracle cannot see a livelock that stores, but one that any variant finds has been confirmed.
    REQUIRE_FALSE((verdicts.contains(Verdict::verified) && verdicts.contains(Verdict::violation)));
  }
  for (const char* seen : {"verified", "hang", "data-race", "assertion"}) REQUIRE(tally[seen] > 0);
}

// The oracles take every step by itself and seek hangs from every state, or else search graphs.
TEST_CASE("transactions and screening keep the verdicts of longer programs", "[engines][large]") {
  std::map<std::string_view, int> tally;
  for (unsigned seed = 0; seed < scaled(600); ++seed) {
    const Script script = long_script(seed);
    INFO("seed " << seed << '\n' << describe(script));
    const seam::Subject subject = script_subject(script);
    Settings settings{
        .processes = static_cast<int>(script.processes), .history = 6, .search = Search::states, .jobs = 1};
    settings.assumes_no_load_buffering = true;
    const Result reduced = check_directly(subject, settings);
    ++tally[reduced.witness ? name_of(reduced.witness->kind) : name_of(reduced.verdict)];
    if (reduced.verdict != Verdict::verified) continue;
    settings.without = {Reduction::transactions, Reduction::hang_screening, Reduction::read_pruning};
    if (seed % 4 == 0) settings.search = Search::graphs;
    settings.spins = 2;
    REQUIRE_FALSE(check_directly(subject, settings).witness);
  }
  for (const char* seen : {"verified", "hang", "data-race", "assertion"}) REQUIRE(tally[seen] > 0);
}

TEST_CASE("folding keeps the measures of fairness", "[engines][large]") {
  std::set<std::tuple<bool, std::optional<std::uint32_t>, bool>> seen;
  for (unsigned seed = 0; seed < scaled(80); ++seed) {
    INFO("seed " << seed);
    const seam::Subject subject = padded_lock(seed);
    Settings settings{.processes = 2, .rounds = seed % 5 == 0 ? 3 : unlimited, .model = Model::sc, .jobs = 1};
    settings.fairness = true;
    const auto measures = [&] {
      const Fairness fairness = check_directly(subject, settings).fairness.value();
      return std::tuple(fairness.starvation_free, fairness.max_bypass, fairness.fcfs);
    };
    const auto folded = measures();
    settings.without = {Reduction::table_folding};
    REQUIRE((measures() == folded));
    seen.insert(folded);
  }
  REQUIRE(seen.size() > 4);
}

// The oracles are the same search with every loop unrolled, and the sampler, which shares none of it.
TEST_CASE("no reduction of graphs changes a result", "[engines][large]") {
  std::map<std::string_view, int> tally;
  for (unsigned seed = 0; seed < scaled(100); ++seed) {
    INFO("seed " << seed);
    const seam::Subject subject = planned_program(seed);
    Settings settings{
        .processes = 2 + (seed % 8 == 0 ? 1 : 0), .search = Search::graphs, .iterations = 10, .jobs = 1};
    const Result reduced = check_directly(subject, settings);
    ++tally[reduced.witness ? name_of(reduced.witness->kind) : name_of(reduced.verdict)];
    if (!reduced.limits.empty()) continue;
    const bool is_unsafe = reduced.witness && reduced.witness->kind != Kind::hang;
    settings.without = {Reduction::idle_laps, Reduction::stale_laps, Reduction::fresh_atomics};
    if (seed % 4 == 1) settings.without.insert(Reduction::step_cache);
    settings.spins = settings.processes == 2 ? 2 : 1;
    for (const Engine engine : {Engine::explore, Engine::sample}) {
      settings.engine = engine;
      const Result plain = check_directly(subject, settings);
      INFO(name_of(engine) << ": " << (plain.witness ? plain.witness->message : ""));
      if (plain.witness) REQUIRE(reduced.witness);
      if (plain.witness && plain.witness->kind != Kind::hang) REQUIRE(is_unsafe);
      if (plain.verdict == Verdict::verified) REQUIRE_FALSE(reduced.witness);
    }
  }
  for (const char* seen : {"verified", "hang", "data-race", "assertion"}) REQUIRE(tally[seen] > 0);
}

TEST_CASE("no race hides in a lap that is dropped", "[engines][large]") {
  std::map<Verdict, int> tally;
  const unsigned stride = scaled(1) == 1 ? 13 : 1;
  for (unsigned index = 0; const std::optional<seam::Subject> subject = combined_laps(index);
       index += stride) {
    INFO("combination " << index);
    Settings settings{.safety_only = true, .search = Search::graphs, .spins = 2, .jobs = 1};
    const Verdict verdict = check_directly(*subject, settings).verdict;
    ++tally[verdict];
    settings.without = {Reduction::idle_laps, Reduction::stale_laps};
    if (verdict == Verdict::verified) CHECK_FALSE(check_directly(*subject, settings).witness);
  }

  REQUIRE(tally[Verdict::verified] > 100);
  REQUIRE(tally[Verdict::violation] > 100);
}

TEST_CASE("states and seeds are the same for any number of jobs", "[engines][large]") {
  const auto with_jobs = [](const std::string& subject, const std::string& processes, const char* jobs) {
    return check_case(subject, {{"processes", {processes}}, {"rounds", {"1"}}, {"jobs", {jobs}}}).result;
  };
  for (const auto& [subject, processes] : {std::pair{"symmetric", "5"}, {"single-writer-tuned", "4"}}) {
    const Result alone = with_jobs(subject, processes, "1");
    REQUIRE(alone.verdict == Verdict::verified);
    REQUIRE(with_jobs(subject, processes, "5").states == alone.states);
  }
  for (const char* subject : {"symmetric-no-recheck", "symmetric-no-thinking"}) {
    REQUIRE(with_jobs(subject, "3", "4").witness.value().seed ==
            with_jobs(subject, "3", "1").witness.value().seed);
  }
}

}  // namespace turnstile::testing
