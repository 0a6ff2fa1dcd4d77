#include "report/junit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "report/text.hpp"

namespace turnstile::report {
namespace {

std::string xml(std::string_view text) {
  std::string escaped;
  for (const char c : printable(text))
    escaped += c == '&'   ? "&amp;"
               : c == '<' ? "&lt;"
               : c == '>' ? "&gt;"
               : c == '"' ? "&quot;"
                          : std::string(1, c);
  return escaped;
}

}  // namespace

std::string junit_xml(std::span<const CaseReport> reports) {
  const auto count = [&](Standing standing) {
    return std::ranges::count(reports, standing, &CaseReport::standing);
  };
  // CI systems keep only the first of two cases with one name.
  std::map<std::string, std::set<std::string>> files_by_name;
  for (const CaseReport& report : reports) files_by_name[report.checked.name()].insert(report.checked.file);
  std::map<std::string, int> uses;
  const auto unique_name = [&](const Case& checked) {
    std::string name = checked.name();
    if (files_by_name[name].size() > 1 && !checked.file.empty()) name += fmt::format(" ({})", checked.file);
    const int use = ++uses[name];
    return use == 1 ? name : fmt::format("{} ({})", name, use);
  };
  std::string cases;
  double seconds = 0;
  for (const CaseReport& report : reports) {
    const Standing standing = report.standing();
    const Result& result = report.result;
    const std::string body = xml(case_text(report, {}) + report.error);
    const std::string_view outcome = !report.error.empty() ? "error"
                                     : result.witness      ? name_of(result.witness->kind)
                                                           : name_of(result.verdict);
    seconds += result.seconds;
    cases += fmt::format(R"(    <testcase classname="{}" name="{}" time="{:.3f}">)",
                         xml(report.checked.subject.name), xml(unique_name(report.checked)), result.seconds);
    cases += standing == Standing::as_expected
                 ? fmt::format("<system-out>{}</system-out>", body)
                 : fmt::format(R"(<{0} type="{1}" message="{2}">{3}</{0}>)",
                               standing == Standing::unexpected ? "failure" : "error", outcome,
                               xml(report.error.empty() ? fmt::format("{}; {}", outcome, report.surprise())
                                                        : report.error),
                               body);
    cases += "</testcase>\n";
  }
  return fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="turnstile" tests="{}" failures="{}" errors="{}" time="{:.3f}">
{}  </testsuite>
</testsuites>
)",
                     reports.size(), count(Standing::unexpected),
                     count(Standing::inconclusive) + count(Standing::bad_input), seconds, cases);
}

}  // namespace turnstile::report
