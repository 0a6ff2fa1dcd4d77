// Each file of tests/programs/faults opens with its right results, separated by bars, and any flags. FIXED
// makes it `verified`, or what a line "repaired" says, and a remark "FORM 1 to N" gives it several forms.
#include <regex>

#include "support/files.hpp"
#include "support/support.hpp"

namespace turnstile::testing {
namespace {

std::string first_match(const std::string& text, const char* pattern) {
  std::smatch match;
  return std::regex_search(text, match, std::regex(pattern)) ? match.str(1) : "";
}

void require_result(Words words, const std::string& expected) {
  words.emplace_back("--json");
  const Output output = run_program(words);
  const Json row = output.status == 2 ? Json{{"verdict", "refused"}} : output.object();
  const std::string result = row.value("kind", row.value("verdict", ""));
  INFO(Json(words) << " gives " << result << ' ' << row.value("message", "") << output.err);
  CHECK(std::ranges::count(split(expected, '|'), result) == 1);
  CHECK((output.status == 0) == (result == "verified" || result == "no-violation-found"));
  // The sampling after a search must not be what finds it, unless only that can.
  CHECK_THAT(output.out, !Contains("the search had missed it"));
}

void check_known_faults(const std::string& c, const std::string& cpp) {
  for (const auto& entry : std::filesystem::directory_iterator(source_path("tests/programs/faults"))) {
    const std::filesystem::path& file = entry.path();
    const std::string text = read_text(file);
    const std::string expected = first_match(text, "// expect: (.*)");
    const std::string repaired = first_match(text, "// repaired: (.*)");
    const std::string flags = first_match(text, "// flags: (.*)");
    Words words{"env", "CC=" + c, "CXX=" + cpp, PROGRAM, "check", file, "--jobs", "1"};
    for (const std::string_view flag : split(flags, ' ')) {
      if (!flag.empty() && !flag.starts_with("-DFORM")) words.emplace_back(flag);
    }
    for (auto form = to_integer(first_match(text, "FORM 1 to (.)")).value_or(1); form > 0; --form) {
      Words sized = words;
      sized.push_back("-DFORM=" + std::to_string(form));
      require_result(sized, expected);
      sized.emplace_back("-DFIXED");
      if (text.find("def FIXED") != std::string::npos)
        require_result(sized, repaired.empty() ? "verified" : repaired);
    }
  }
}

}  // namespace

TEST_CASE("programs that were once misjudged get their right results under GCC", "[faults-gcc]") {
  check_known_faults("gcc", "g++");
}

TEST_CASE("programs that were once misjudged get their right results under Clang", "[faults-clang]") {
  check_known_faults("clang-19", "clang++-19");
}

}  // namespace turnstile::testing
