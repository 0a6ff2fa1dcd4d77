#include "support/support.hpp"

namespace turnstile::testing {
namespace {

/// Far too large to finish.
Words endless_check() {
  return {"check", "tas", "symmetric", "--processes", "10", "--rounds", "unlimited", "--json", "--jobs", "1"};
}

Output on_terminal(const std::string& command) {
  return run_program({"env", "TERM=xterm", "script", "-qec", command, "/dev/null"});
}

}  // namespace

TEST_CASE("bad input exits with 2 and names the cause", "[cli]") {
  const auto [words, cause] = GENERATE(table<Words, std::string>(
      {{{"chekc"}, "did you mean \"check\""},
       {{"check"}, "SUBJECT"},
       {{"check", "symetric"}, "did you mean \"symmetric\""},
       {{"check", "tas", "--proceses", "3"}, "did you mean \"--processes\""},
       {{"check", "tas", "--processes", "0"}, "from 1 to 64"},
       {{"check", "tas", "--rounds", "10001"}, "10000"},
       {{"check", "tas", "--memory", "lots"}, "such as 512M"},
       {{"check", "tas", "--timeout", "-1"}, "positive"},
       {{"check", "tas", "--require", "fair"}, "requirement"},
       {{"check", "tas", "--shard", "3/2"}, "K/N"},
       {{"check", "tas", "--order", "nowhere.cpp:1=relaxed"}, "matches no"},
       {{"check", "tas", "--order", "store=acquire"}, "not a legal order"},
       {{"check", "tas", "--fairness", "--engine", "relacy"}, "use the engine explore"},
       {{"check", "tas", "--html", "/nonexistent/page.html"}, "cannot write"},
       {{"check", "missing.cpp"}, "no such file"},
       {{"check", "missing.toml"}, "No such file"},
       {{"check", "peterson", "--processes", "3"}, "supports 2 processes"},
       {{"replay", "tas", "--seed", "nonsense"}, "malformed seed"},
       {{"replay", "tas"}, "--seed"},
       {{"orders", "tas", "ttas"}, "one too many"},
       {{"litmus", "missing.litmus"}, "No such file"},
       {{"automaton", "tas", "--format", "png"}, "format"}}));
  const Output output = run_turnstile(words);
  INFO(words.back());
  REQUIRE(output.status == 2);
  REQUIRE_THAT(output.err, Contains(cause));
}

TEST_CASE("JSON has the contract's fields, one object a case", "[cli]") {
  const Output output = run_turnstile({"check", "symmetric", "--processes", "2,3", "--rounds", "unlimited",
                                       "--model", "sc", "--fairness", "--json"});
  REQUIRE(output.status == 0);
  REQUIRE(output.err.empty());
  Json result = output.objects().at(1);
  const Json expected = Json::parse(
      R"({"subject": "symmetric", "processes": 3, "rounds": "unlimited", "engine": "explore", "model": "sc", "verdict": "verified",
                                        "fairness": {"starvation_free": true, "max_bypass": 2, "fcfs": false}})");
  for (const auto& [key, value] : expected.items()) REQUIRE(result.at(key) == value);
  REQUIRE(result.at("states") > 0);
  REQUIRE(result.at("seconds").is_number());
}

TEST_CASE("the remaining cases run after one that crashes or is refused", "[cli]") {
  const std::string file = source_path("tests/subjects/misbehaving.cpp");
  const Output output =
      run_turnstile({"check", file + ":overflows", file + ":illegal-order", "tas", "--json"});
  REQUIRE(output.status == 2);
  REQUIRE(output.objects().back().at("verdict") == "verified");
}

TEST_CASE("a timeout, a memory limit or Ctrl-C ends a search as inconclusive and keeps finished cases",
          "[cli]") {
  const auto [extra, cause] = GENERATE(table<Words, std::string>(
      {{{"--timeout", "2"}, "timeout"}, {{"--memory", "150M"}, "memory limit"}, {Words(), "interrupted"}}));
  Words words = endless_check();
  words.insert(words.end(), extra.begin(), extra.end());
  words.insert(words.begin(), PROGRAM);
  if (extra.empty()) words.insert(words.begin(), {"timeout", "--preserve-status", "--signal=INT", "2"});
  const Output output = run_program(words);
  REQUIRE(output.status == 3);
  REQUIRE(output.err.empty());
  REQUIRE(output.objects().at(0).at("verdict") == "verified");
  REQUIRE(output.objects().at(1).at("verdict") == "inconclusive");
  REQUIRE_THAT(output.objects().at(1).at("limits").dump(), Contains(cause) && Contains("got as far as"));
}

TEST_CASE("a weak search runs under a limit on address space", "[cli][large]") {
  const Output output = run_program(
      {"prlimit", "--as=2000000000", PROGRAM, "check", "symmetric-tuned", "--jobs", "2", "--json"});
  REQUIRE(output.object().at("verdict") == "verified");
}

TEST_CASE("a terminal gets progress and colour, unless NO_COLOR is set", "[cli]") {
  const std::string program = shell_quote(PROGRAM);
  REQUIRE_THAT(on_terminal(program + " check symmetric --processes 10 --timeout 1.5").out,
               Contains(" states, ") && Contains("/s, "));
  REQUIRE_THAT(on_terminal("NO_COLOR= " + program + " check tas").out, Contains("\x1b[32mverified"));
  REQUIRE_THAT(on_terminal("NO_COLOR=1 " + program + " check tas").out,
               Contains("verified") && !Contains("\x1b[32m"));
}

TEST_CASE("shards share out the cases without gaps or overlap", "[cli]") {
  std::multiset<int> counts;
  for (const char* shard : {"1/3", "2/3", "3/3"}) {
    for (const Json& result :
         run_turnstile({"check", "tas", "--processes", "1..5", "--json", "--shard", shard}).objects())
      counts.insert(result.at("processes").get<int>());
  }
  REQUIRE(counts == std::multiset{1, 2, 3, 4, 5});
}

TEST_CASE("JUnit names are unique, and a compiler error replaces an old report", "[cli]") {
  const Folder folder;
  const std::string report = folder.path("report.xml");
  run_turnstile({"check", folder.write("a/s.toml", "subject = 'tas'"),
                 folder.write("b/s.toml", "subject = 'tas'"), "--junit", report});
  REQUIRE_THAT(folder.read("report.xml"), Contains("a/s.toml)\"") && Contains("b/s.toml)\""));
  REQUIRE(run_turnstile({"check", folder.write("bad.cpp", "int a = missing;"), "--junit", report}).status ==
          2);
  REQUIRE_THAT(folder.read("report.xml"),
               Contains("errors=\"1\"") && Contains("missing") && !Contains("s.toml"));
}

TEST_CASE("a description in a legacy code page gets a warning", "[cli]") {
  const Folder folder;
  const Output output =
      run_turnstile({"check", folder.write("s.toml", "subject = 'tas'\ndescription = 'caf\xe9'")});
  REQUIRE(output.status == 0);
  REQUIRE_THAT(output.err, Contains("s.toml:2: warning") && Contains("UTF-8"));
}

TEST_CASE("list, help and version answer", "[cli]") {
  REQUIRE_THAT(run_turnstile({"list"}).out,
               Contains("symmetric-scan-from-zero") && Contains("eisenberg-mcguire"));
  REQUIRE(run_turnstile({"list", "--json", source_path("examples/ring.cpp")}).objects().size() == 2);
  REQUIRE_THAT(run_turnstile({"check", "--help"}).out, Contains("Examples:"));
  REQUIRE_THAT(run_turnstile({"--version"}).out, Catch::Matchers::Matches("turnstile \\d+\\.\\d+\\.\\d+\n"));
}

}  // namespace turnstile::testing
