// Inputs on which a reduction, or a shortcut of the shim, can go wrong.
#include "core/seed.hpp"
#include "support/support.hpp"

namespace turnstile::testing {
namespace {

std::string edge_case(const std::string& name) { return source_path("tests/subjects/edges/" + name); }

}  // namespace

TEST_CASE("waits, lifetimes and endless runs give the right result, reduced or not", "[engines]") {
  const auto [name, expected] =
      GENERATE(table<std::string, std::string>({{"placement_new.cpp", "data-race"},
                                                {"notify_one.cpp:seq_cst", "hang"},
                                                {"notify_one.cpp:relaxed", "hang"},
                                                {"notify_after_load.cpp", "hang"},
                                                {"notify_destroyed.cpp", "data-race"},
                                                {"notify_unordered.cpp:all-seq-cst", "hang"},
                                                {"notify_unordered.cpp:plus-unrelated-relaxed-load", "hang"},
                                                {"many_locations.cpp:62", "verified"},
                                                {"many_locations.cpp:63", "verified"},
                                                {"three_bytes.cpp", "assertion"},
                                                {"livelock.cpp:reset", "verified"},
                                                {"whole_interface.cpp", "verified"}}));
  INFO(name);
  const CaseReport report = check_case(edge_case(name), {{"no-reduce", {GENERATE("false", "true")}}});
  REQUIRE(outcome(report) == expected);
  if (report.result.witness) require_replays(report.checked.subject, *report.result.witness);
}

TEST_CASE("subjects that free shared blocks are proved", "[engines]") {
  REQUIRE(outcome(check_case(edge_case(
              GENERATE("free_in_finish.cpp", "delete_array.cpp", "place_of_free.cpp")))) == "verified");
}

TEST_CASE("back-off ends without a violation", "[engines][large]") {
  REQUIRE(check_case(edge_case("count_spins.cpp")).standing() == Standing::as_expected);
}

TEST_CASE("padding takes part in a compare-exchange as it does in production", "[engines]") {
  const Folder folder;
  REQUIRE(run_program({"c++", "-std=c++20", "-O2", "-I", source_path("lib/shim/include"),
                       edge_case("padding.cpp"), "-o", folder.path("native")})
              .status == 0);
  REQUIRE(outcome(check_case(edge_case("padding.cpp"))) ==
          (run_program({folder.path("native")}).status == 0 ? "verified" : "assertion"));
}

TEST_CASE("a thread may stay a step behind for ever, but not behind one store", "[engines][large]") {
  const CaseReport lagging = check_case(edge_case(GENERATE("livelock.cpp:reset", "livelock.cpp:no-reset")),
                                        {{"orders", {"relaxed"}}});
  REQUIRE(outcome(lagging) == "hang");
  require_replays(lagging.checked.subject, lagging.result.witness.value());
  REQUIRE(check_case(edge_case("poll.cpp")).standing() == Standing::as_expected);
}

TEST_CASE("a doorway may end after the last access of lock", "[engines]") {
  REQUIRE(check_case(edge_case("late_doorway.cpp"), {{"fairness", {"true"}}, {"rounds", {"unlimited"}}})
              .result.fairness.value()
              .fcfs);
}

TEST_CASE("starving before the first write is put in words that agree", "[engines]") {
  REQUIRE_THAT(run_turnstile({"check", edge_case("readers.cpp"), "--rounds", "unlimited", "--model", "sc",
                              "--fairness"})
                   .out,
               Contains("starves, before its first write") && Contains("worst bypass 0 from that write on"));
}

TEST_CASE("a seed is refused if its sleeper had to be woken", "[engines]") {
  Seed seed = decode_seed(check_case(edge_case("relay.cpp")).result.witness.value().seed);
  seed.orders = OrderPreset::release_acquire;
  const Output output = run_turnstile({"replay", edge_case("relay.cpp"), "--seed", encode(seed)});
  REQUIRE(output.status == 2);
  REQUIRE_THAT(output.err, Contains("had to be woken"));
}

TEST_CASE("try_lock excludes, and a failed one leaves nobody waiting", "[engines][large]") {
  const std::vector<Json> results =
      run_turnstile({"check", edge_case("try_lock.cpp"), "--model", "sc", "--processes", "2,3", "--json"})
          .objects();
  REQUIRE(results.size() == 19);
  for (const Json& result : results) {
    INFO(result.at("subject"));
    REQUIRE(result.at("verdict") == "verified");
  }
}

}  // namespace turnstile::testing
