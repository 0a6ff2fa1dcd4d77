#include "litmus/litmus.hpp"

#include <cstdlib>
#include <fstream>

#include "memory/oracle.hpp"
#include "support/support.hpp"

namespace turnstile::testing {
namespace {

std::vector<Json> litmus_cases(const std::string& path) {
  std::vector<Json> cases;
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) cases.push_back(Json::parse(line));
  REQUIRE_FALSE(cases.empty());
  return cases;
}

constexpr std::string_view branching_litmus = R"(C branches
"A description"
Generator=none
(* a comment *)
{ x = 0; int d = 3 }
P0 (atomic_int* x, volatile int* d) { *d = 4; atomic_store_explicit(x, 1, memory_order_release); }
P1 (atomic_int* x, int* d) {
  int r1 = -1; // Unless the flag is seen.
  if (atomic_load_explicit(x, memory_order_consume) == 1 && (*d) > 3) r1 = *d * 2 - 1; else { r1 = r1 - 1; }
}
~exists (1:r1=3 \/ ~([d]=4))
)";

}  // namespace

// The expected states were computed by herd7. TURNSTILE_LITMUS_CASES may name a larger set in the same form.
TEST_CASE("litmus programs have exactly herd7's final states under both models", "[litmus]") {
  const char* larger = std::getenv("TURNSTILE_LITMUS_CASES");
  const std::vector<Json> cases =
      litmus_cases(larger != nullptr ? larger : source_path("tests/litmus/named_litmus.jsonl"));
  const Folder folder;
  Words words{"litmus", "--json", "--model", "sc,cpp", "--search", GENERATE("states", "graphs")};
  for (const Json& one : cases)
    words.push_back(folder.write(std::to_string(words.size()), one.at("source").get<std::string>()));
  const std::vector<Json> results = run_turnstile(words).objects();
  REQUIRE(results.size() == 2 * cases.size());
  for (std::size_t i = 0; i < results.size(); ++i) {
    REQUIRE(results[i].at("name") == cases[i / 2].at("name"));
    INFO(results[i].at("name"));
    REQUIRE(results[i].at("states") == cases[i / 2].at(i % 2 == 0 ? "sc" : "cpp"));
  }
}

TEST_CASE("the axioms agree with herd7 too", "[litmus]") {
  for (const Json& one : litmus_cases(source_path("tests/litmus/named_litmus.jsonl"))) {
    INFO(one.at("name"));
    REQUIRE(Json(enumerate_graphs(litmus::parse(one.at("source").get<std::string>(), "named")).states) ==
            one.at("cpp"));
  }
}

TEST_CASE("litmus files may branch, compute and use plain locations, in any letter case", "[litmus]") {
  const Folder folder;
  std::string text(branching_litmus);
  if (GENERATE(false, true))
    text.replace(text.find("atomic_store_explicit(x, 1"), 26, "Atomic_Store_Explicit ( X , \"1\"");
  const Output output = run_turnstile({"litmus", "--json", folder.write("a.litmus", "\xef\xbb\xbf" + text)});
  REQUIRE(output.object().at("states") == Json{"1:r1=-2; d=4", "1:r1=7; d=4"});
}

TEST_CASE("a litmus program with a race says so", "[litmus]") {
  const Folder folder;
  const Output output =
      run_turnstile({"litmus", "--json", "--orders", "relaxed", folder.write("a.litmus", branching_litmus)});
  REQUIRE(output.status == 1);
  REQUIRE(output.object().at("data_race") == true);
}

TEST_CASE("a litmus file may mix plain and atomic accesses, and needs no condition", "[litmus]") {
  const Folder folder;
  const std::string file = folder.write(
      "a.litmus",
      "C t\n{}\nP0 (atomic_int* x) { *x = 1; }\nP1 (atomic_int* x) { int r = atomic_load(x); }\n");
  const Json result =
      run_turnstile({"litmus", "--json", file, "--search", GENERATE("states", "graphs")}).object();
  REQUIRE(result.at("states") == Json{"1:r=0; x=1", "1:r=1; x=1"});
  REQUIRE(result.at("data_race") == true);
}

TEST_CASE("litmus syntax that is not supported is refused with file and line", "[litmus]") {
  const auto [body, cause] = GENERATE(table<std::string, std::string>(
      {{"while (1) {}", "\"while\" is not supported"},
       {"smp_mb();", "smp_mb"},
       {"int r = atomic_load_explicit(x, memory_order_release);", "not a legal order"},
       {"atomic_store_explicit(x, 1, memory_order_relaxd);", "did you mean"},
       {"atomic_store(y, 1);", "not a location"},
       {"int r = 99999999999;", "fits an int"},
       {"int r = " + std::string(100, '(') + "1;", "nested deeper"},
       {"/* open", "never closed"}}));
  REQUIRE_THROWS_WITH(
      litmus::parse("C t\n{}\nP0 (atomic_int* x) {\n" + body + "\n}\nexists (x=1)\n", "t.litmus"),
      Contains("t.litmus:4: ") && Contains(cause));
}

}  // namespace turnstile::testing
