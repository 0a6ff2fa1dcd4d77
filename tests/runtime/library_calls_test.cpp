#include "support/support.hpp"

namespace turnstile::testing {

TEST_CASE("a library call's accesses are recorded, and no others", "[runtime]") {
  const Output output = run_turnstile({"check", source_path("tests/subjects/library_races.cpp"), "--json"});
  REQUIRE(output.objects().size() > 20);
  for (const Json& row : output.objects()) {
    const std::string name = row.at("subject");
    INFO(name << ": " << row.value("message", ""));
    CHECK(row.value("kind", row.value("verdict", "error")) == name.substr(name.find('/') + 1));
  }
}

TEST_CASE("library calls return what they do in a native run", "[runtime][large]") {
  const Folder folder;
  const std::string source = source_path("tests/subjects/library_results.cpp");
  REQUIRE(run_program({"c++", "-w", "-DCOUNTS_DELETES", source, "-o", folder.path("native")}).status == 0);
  REQUIRE(run_program({folder.path("native")}).status == 0);
  REQUIRE(run_turnstile({"check", source, "-DCOUNTS_DELETES", "--json"}).object().at("verdict") ==
          "verified");
}

}  // namespace turnstile::testing
