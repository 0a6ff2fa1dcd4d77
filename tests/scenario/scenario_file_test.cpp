#include "scenario/scenario_file.hpp"

#include "support/limits.hpp"
#include "support/support.hpp"

namespace turnstile::testing {
namespace {

Words case_names(const std::string& path) {
  Words names;
  for (const Case& found : scenario::read_scenarios(path, {}, {}))
    names.push_back(found.name() + " " + std::string(found.expected.outcome()));
  return names;
}

std::string widened(std::string_view ascii, bool big_endian) {
  std::string bytes;
  for (const char c : ascii) bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
}

}  // namespace

TEST_CASE("a scenario gives the same cases however it was saved or typed", "[scenario]") {
  const std::string clean =
      "subject = \"single-writer\"\nprocesses = [2, 3]\nengine = [\"explore\", \"relacy\"]\nexpect = "
      "\"data-race\"\n";
  const std::string variant =
      GENERATE_COPY(as<std::string>{}, clean, "\xef\xbb\xbf" + clean, "\xff\xfe" + widened(clean, false),
                    "\xfe\xff" + widened(clean, true), widened(clean, false), "# caf\xe9\n" + clean,
                    "format\u00a0=\u00a01\n" + clean,
                    std::string("Subject = \" Single Writer \"\r\nPROCESSES = [\"2\", \" 3\"]\r\nengine = "
                                "\"Explore, RELACY\"\r\n\" expect\" = \"Data_Race\""),
                    std::string("format = 1\rsubject = 'single-writer'\rprocesses = '2..3'\rengine = "
                                "['explore', 'relacy']\rexpect = 'data-race'\r"));
  const Folder folder;
  REQUIRE(case_names(folder.write("s.toml", variant)) ==
          Words{"s single-writer 2x2 explore data-race", "s single-writer 3x2 explore data-race",
                "s single-writer 2x2 relacy data-race", "s single-writer 3x2 relacy data-race"});
}

TEST_CASE("a broken scenario is rejected with its file, line and cause", "[scenario]") {
  const auto [line, cause] = GENERATE(table<std::string, std::string>(
      {{"proceses = 2", R"(unknown key "proceses"; did you mean "processes"?)"},
       {"engine = \"relaxy\"", "did you mean \"relacy\""},
       {"expect = \"deadlock\"", "choose from"},
       {"processes = 65", "from 1 to 64"},
       {"processes = 2.5", "whole number"},
       {"processes = []", "empty list"},
       {"processes = \"4..2\"", "range"},
       {"rounds = 0", "rounds"},
       {"rounds = unlimited", "needs quotes"},
       {"Subject = \"tas\"", "already given on line 1"},
       {"seed = \"t1abc\"", "malformed seed"},
       {"format = 2", "format 2"},
       {"timeout = [1, 2]", "one value"},
       {"tags = \"caf\xe9\"", "not UTF-8"},
       {"expect-fairness = { starvation-fre = true }", "did you mean"},
       {"tags = " + std::string(5000, '['), "nested deeper"}}));
  const Folder folder;
  REQUIRE_THROWS_WITH(case_names(folder.write("s.toml", "subject = \"tas\"\n" + line + "\n")),
                      Contains("s.toml:2: ") && Contains(cause));
}

TEST_CASE("nothing to check is an error, and so is too much", "[scenario]") {
  const Folder folder;
  REQUIRE_THROWS_WITH(case_names(folder.path()), Contains("no scenario files"));
  const auto [text, cause] = GENERATE(table<std::string, std::string>(
      {{"", "empty"},
       {"# Only a comment.\n", "\"subject\" is missing"},
       {"subject = \"symetric\"", "did you mean \"symmetric\""},
       {"subject = \"peterson\"\nprocesses = 3", "supports 2 processes"},
       {std::string(limits::file_bytes + 1, '#'), "larger than the limit"},
       {"subject = \"tas\"\nprocesses = \"1..64\"\nrounds = \"1..1000\"", "limit of 10000 cases"}}));
  REQUIRE_THROWS_WITH(case_names(folder.write("s.toml", text)), Contains(cause));
}

TEST_CASE("an expectation that is not met fails, whichever way round", "[scenario]") {
  const Folder folder;
  const std::string text =
      GENERATE("subject = 'tas'\nexpect = 'hang'", "subject = 'symmetric-no-recheck'\nexpect = 'hang'",
               "subject = 'symmetric-no-recheck'",
               "subject = 'tas'\nengine = 'sample'\niterations = 9\nexpect = 'verified'",
               "subject = 'tas'\nexpect-fairness = { fcfs = true }",
               "subject = 'ticket'\nexpect-fairness = { max-bypass = 0 }",
               "subject = 'tas'\nrounds = 'unlimited'\nexpect-fairness = { starvation-free = true }");
  REQUIRE(run_turnstile({"check", folder.write("s.toml", text)}).status == 1);
}

}  // namespace turnstile::testing
