#include <algorithm>
#include <optional>
#include <turnstile/check.hpp>

#include "report/text.hpp"
#include "runner/run.hpp"
#include "runner/subjects.hpp"
#include "support/error.hpp"
#include "toolchain/debug_info.hpp"

namespace turnstile::seam {
namespace {

std::vector<Case> cases_from(const Subject& subject, const CheckOptions& given) {
  Choices choices;
  std::optional<Seed> seed;
  for (const auto& [name, text] : given) {
    if (name == "seed") {
      seed = decode_seed(text);
    } else {
      const Option* option = find_option(name);
      if (option == nullptr) reject_unknown("option", name, option_names());
      add_choice(choices, *option, text);
    }
  }
  return runner::make_cases({runner::refer_to(subject)}, choices, seed);
}

CheckResult result_of(const CaseReport& report) {
  const auto& witness = report.result.witness;
  return {std::string(report.error.empty() ? name_of(report.result.verdict) : "error"),
          std::string(witness ? name_of(witness->kind) : ""), witness ? witness->seed : "",
          report::case_text(report, {}) + (report.error.empty() ? "" : report.error + "\n")};
}

}  // namespace

CheckResult check_subject(Subject subject, const std::type_info& type, const CheckOptions& options) {
  const std::string name = toolchain::demangle(type.name());
  if (subject.main == nullptr) subject.name = name.c_str();
  try {
    std::vector<CaseReport> reports;
    runner::run_cases(cases_from(subject, options),
                      [&](const CaseReport& report) { reports.push_back(report); });
    return result_of(*std::ranges::max_element(reports, {}, [](const CaseReport& report) {
      return std::pair(report.standing(), report.result.verdict);
    }));
  } catch (const Error& error) {
    return {"error", "", "", std::string(error.what()) + "\n"};
  }
}

}  // namespace turnstile::seam
