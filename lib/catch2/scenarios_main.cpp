// turnstile-scenarios: every case of a scenario folder as a Catch2 test case.
//
//   turnstile-scenarios [--scenarios FOLDER] [-IDIR] [-DMACRO] [Catch2's options]
//
// With --ctest-list it prints one line for each case instead: its name, a tab, and its tags.

#define CATCH_CONFIG_RUNNER
#if __has_include(<catch2/catch_all.hpp>)
#include <algorithm>
#include <catch2/catch_all.hpp>
#include <cctype>
#include <span>
#else
#include <catch2/catch.hpp>
#endif

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cstdlib>
#include <deque>
#include <iostream>
#include <set>

#include "report/text.hpp"
#include "runner/run.hpp"
#include "scenario/scenario_file.hpp"

namespace {

using turnstile::Case;

struct Entry {
  std::string name;
  std::set<std::string> tags;
  std::string bracketed_tags;
  Case checked;
};

/// Catch2 keeps pointers to the names, and takes only a plain function.
std::deque<Entry>& entries() {
  static std::deque<Entry> all;
  return all;
}

void run_current_case() {
  const auto entry =
      std::ranges::find(entries(), Catch::getResultCapture().getCurrentTestName(), &Entry::name);
  const turnstile::CaseReport report = turnstile::runner::run_case(entry->checked);
  const bool as_expected = report.standing() == turnstile::Standing::as_expected;
  // Printed directly, because Catch2 would wrap the columns and hyphenate the seed.
  if (!as_expected) std::cout << '\n' << turnstile::report::case_text(report, {}) << std::flush;
  INFO(report.error + report.surprise());
  REQUIRE(as_expected);
}

/// Without the characters that Catch2's filters or CMake's lists give a meaning.
std::string plain_name(std::string_view text) {
  std::string plain = turnstile::printable(text);
  std::ranges::replace_if(
      plain, [](char c) { return std::string_view(",;[]\\*\"~$\n").find(c) != std::string_view::npos; }, '_');
  if (plain.empty() || std::string_view("-.#!@").find(plain[0]) != std::string_view::npos)
    plain.insert(0, "_");
  return plain;
}

void add_entry(const Case& checked) {
  Entry entry{plain_name(checked.name()), {}, {}, checked};
  for (int copy = 2; std::ranges::count(entries(), entry.name, &Entry::name) != 0; ++copy)
    entry.name = fmt::format("{} ({})", plain_name(checked.name()), copy);
  std::vector<std::string> tags = checked.tags;
  for (const auto& folder : std::filesystem::path(checked.scenario).parent_path()) tags.push_back(folder);
  tags.insert(tags.end(),
              {checked.subject.name, std::string(name_of(checked.settings.engine)),
               fmt::format("n{}", checked.settings.processes), std::string(checked.expected.outcome())});
  for (const std::string& tag : tags) {
    const std::string plain = plain_name(tag);
    entry.tags.insert(std::isalnum(static_cast<unsigned char>(plain[0])) != 0 ? plain : "tag" + plain);
  }
  entry.bracketed_tags = fmt::format("[{}]", fmt::join(entry.tags, "]["));
  entries().push_back(std::move(entry));
}

int run_scenarios(std::span<char*> words) {
  const char* from_environment = std::getenv("TURNSTILE_SCENARIOS");
  std::string folder = from_environment != nullptr ? from_environment : "scenarios";
  turnstile::CompileFlags flags;
  bool lists = false;
  std::vector<char*> rest{words[0]};
  for (std::size_t i = 1; i < words.size(); ++i) {
    const std::string_view word = words[i];
    if (word == "--scenarios" && i + 1 < words.size()) {
      folder = words[++i];
    } else if (word.size() > 2 && (word.starts_with("-I") || word.starts_with("-D"))) {
      (word[1] == 'I' ? flags.includes : flags.defines).emplace_back(word.substr(2));
    } else if (word == "--ctest-list") {
      lists = true;
    } else {
      rest.push_back(words[i]);
    }
  }
  Catch::Session session;
  if (session.applyCommandLine(static_cast<int>(rest.size()), rest.data()) != 0) return 2;
  if (session.configData().showHelp) return 0;
  for (const Case& checked : turnstile::scenario::read_scenarios(folder, {}, flags)) add_entry(checked);
  for (const Entry& entry : entries()) {
    if (lists) std::cout << fmt::format("{}\t{}\n", entry.name, fmt::join(entry.tags, ","));
    REGISTER_TEST_CASE(run_current_case, entry.name, entry.bracketed_tags);
  }
  return lists ? 0 : session.run();
}

}  // namespace

int main(int count, char** words) {
  try {
    return run_scenarios({words, static_cast<std::size_t>(count)});
  } catch (const std::exception& error) {
    std::cerr << turnstile::printable(error.what()) << '\n';
    return 2;
  }
}
