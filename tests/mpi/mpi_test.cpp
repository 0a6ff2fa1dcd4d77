#include "support/support.hpp"

#ifdef MPI_PROGRAM
namespace turnstile::testing {
namespace {

Output run_ranks(const std::string& count, const Words& arguments, const Words& before = {},
                 const Words& round_rank = {}) {
  Words words = before;
  words.insert(words.end(), {"mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--mca",
                             "btl", "self,vader", "-n", count});
  words.insert(words.end(), round_rank.begin(), round_rank.end());
  words.insert(words.end(), {MPI_PROGRAM, "check", "--json", "--jobs", "1"});
  words.insert(words.end(), arguments.begin(), arguments.end());
  return run_program(words);
}

}  // namespace

TEST_CASE("ranks give the verdicts, counts and seeds of one process", "[mpi]") {
  const auto [ranks, arguments, note] = GENERATE(table<std::string, Words, std::string>(
      {{"2", {"symmetric", "--processes", "4", "--rounds", "unlimited"}, "spread over 2"},
       {"3", {source_path("tests/benchmarks/structures/stack.c"), "-DN=4", "-DOPS=2"}, "spread over 3"},
       {"4", {"symmetric-no-recheck", "--processes", "3"}, "one rank finished"},
       {"3", {"symmetric-no-withdrawal", "--processes", "3"}, "one rank finished"},
       {"2", {"mcs-tuned"}, "one rank ran"}}));
  Words alone{"check", "--json"};
  alone.insert(alone.end(), arguments.begin(), arguments.end());
  const Json expected = run_turnstile(alone).object();
  const Json found = run_ranks(ranks, arguments).object();
  for (const char* key : {"verdict", "seed", "executions"})
    REQUIRE(found.value(key, Json()) == expected.value(key, Json()));
  if (expected.at("verdict") == "verified" && expected.at("search") == "states")
    REQUIRE(found.at("states") == expected.at("states"));
  REQUIRE_THAT(found.at("notes").dump(), Contains(note));
}

TEST_CASE("a search that is cut short on ranks is no proof, and finished cases are kept", "[mpi]") {
  const Folder folder;
  const Words cases{
      "symmetric", "--processes", "2,9", "--rounds", "unlimited", "--junit", folder.path("report.xml")};
  Words timed = cases;
  timed.insert(timed.end(), {"--timeout", "1"});
  const std::string way = GENERATE("a time-out", "Ctrl-C", "a lost rank");
  INFO(way);
  // The first rank gets a limit of 0 s, which is none.
  const Words killer{"sh", "-c", R"(exec timeout --foreground -s KILL $((4 * OMPI_COMM_WORLD_RANK)) "$@")",
                     "sh"};
  const Output output = way == "a time-out" ? run_ranks("2", timed)
                        : way == "Ctrl-C"
                            ? run_ranks("2", cases, {"timeout", "--foreground", "--signal=INT", "4"})
                            : run_ranks("2", cases, {}, killer);
  REQUIRE(output.status != 0);
  REQUIRE(output.object().at("verdict") == "verified");
  REQUIRE(output.out.find("\"verified\"") == output.out.rfind("\"verified\""));
  REQUIRE_THAT(folder.read("report.xml"), Contains("symmetric 2xunlimited") && Contains("inconclusive"));
}

}  // namespace turnstile::testing
#endif
