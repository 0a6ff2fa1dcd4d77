#include "support/support.hpp"

#ifdef MPI_PROGRAM
namespace turnstile::testing {
namespace {

Words rank_words(const std::string& count, const Words& arguments, const Words& before = {}) {
  Words words{"-n", count};
  words.insert(words.end(), before.begin(), before.end());
  words.insert(words.end(), {MPI_PROGRAM, "check", "--json", "--jobs", "1"});
  words.insert(words.end(), arguments.begin(), arguments.end());
  return words;
}

Output run_mpi(Words words, std::initializer_list<Words> groups) {
  words.insert(words.end(), {"mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--mca",
                             "btl", "self,vader"});
  for (const Words& group : groups) {
    words.insert(words.end(), group.begin(), group.end());
    words.emplace_back(":");
  }
  words.pop_back();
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
  const Json found = run_mpi({}, {rank_words(ranks, arguments)}).object();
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
  const auto ending = [](const char* signal) { return Words{"timeout", "--foreground", "-s", signal, "4"}; };
  const std::string way = GENERATE("a time-out", "Ctrl-C", "a lost rank");
  INFO(way);
  const Output output = way == "a time-out" ? run_mpi({}, {rank_words("2", timed)})
                        : way == "Ctrl-C"
                            ? run_mpi(ending("INT"), {rank_words("2", cases)})
                            : run_mpi({}, {rank_words("1", cases), rank_words("1", cases, ending("KILL"))});
  REQUIRE(output.status != 0);
  REQUIRE(output.object().at("verdict") == "verified");
  REQUIRE(output.out.find("\"verified\"") == output.out.rfind("\"verified\""));
  REQUIRE_THAT(folder.read("report.xml"), Contains("symmetric 2xunlimited") && Contains("inconclusive"));
}

}  // namespace turnstile::testing
#endif
