#include "support/support.hpp"

#include <cstdlib>

#include "report/text.hpp"
#include "runner/run.hpp"
#include "runner/subjects.hpp"
#include "support/files.hpp"
#include "support/process.hpp"

namespace turnstile::testing {

Folder::Folder() {
  std::string pattern = std::filesystem::temp_directory_path() / "turnstile tést XXXXXX";
  REQUIRE(mkdtemp(pattern.data()) != nullptr);
  root_ = pattern;
}

Folder::~Folder() {
  std::error_code ignored;
  remove_all(root_, ignored);
}

std::string Folder::write(const std::string& name, std::string_view bytes) const {
  create_directories((root_ / name).parent_path());
  write_atomically(root_ / name, bytes);
  return path(name);
}

std::string Folder::read(const std::string& name) const { return read_bytes(root_ / name).value_or(""); }

std::vector<Json> Output::objects() const {
  std::vector<Json> all;
  for (const std::string_view line : split(out, '\n')) {
    if (!line.empty()) all.push_back(Json::parse(line));
  }
  return all;
}

Output run_program(const Words& words, std::string_view input) {
  const CommandResult result = run_command(words, input);
  return {result.ending.signal != 0 ? -result.ending.signal : result.ending.status, result.output,
          result.errors};
}

Output run_turnstile(Words arguments) {
  arguments.insert(arguments.begin(), PROGRAM);
  return run_program(arguments);
}

std::string source_path(const std::string& relative) { return std::string(SOURCE_FOLDER "/") + relative; }

CaseReport check_case(const std::string& subject, const Choices& choices) {
  return runner::run_case(
      runner::make_cases(runner::find_subjects(subject, SOURCE_FOLDER, {}), choices, {}).at(0));
}

std::string outcome(const CaseReport& report) {
  UNSCOPED_INFO(report::case_text(report, {}));
  if (!report.error.empty()) return "error: " + report.error;
  return std::string(report.result.witness ? name_of(report.result.witness->kind)
                                           : name_of(report.result.verdict));
}

void require_replays(const SubjectRef& subject, const Witness& witness) {
  const CaseReport again =
      runner::run_case(runner::make_cases({subject}, {}, decode_seed(witness.seed)).at(0));
  REQUIRE(outcome(again) == name_of(witness.kind));
  REQUIRE(again.result.witness.value().seed == witness.seed);
  REQUIRE(report::trace_text(again.result.witness.value(), {}) == report::trace_text(witness, {}));
}

unsigned scaled(unsigned usual) {
  const char* scale = std::getenv("TURNSTILE_TEST_SCALE");
  return usual * static_cast<unsigned>(scale == nullptr ? 1 : to_integer(scale).value_or(1));
}

}  // namespace turnstile::testing
