#include <algorithm>
#include <utility>

#include "cli/commands.hpp"
#include "report/html.hpp"
#include "report/json.hpp"
#include "report/junit.hpp"
#include "runner/run.hpp"
#include "runner/subjects.hpp"
#include "scenario/scenario_file.hpp"
#include "support/error.hpp"
#include "support/files.hpp"
#include "support/limits.hpp"

namespace turnstile::cli {
namespace {

std::vector<Case> cases_for(const std::string& text, const Invocation& invocation) {
  // A folder that happens to have a built-in's name is reached as ./name.
  const bool is_builtin = std::ranges::count(runner::builtin_subject_list(), text, &SubjectRef::name) != 0;
  if (!invocation.seed && !is_builtin && scenario::is_scenario_path(text))
    return scenario::read_scenarios(text, invocation.choices, invocation.flags);
  const auto seed = invocation.seed ? std::optional(decode_seed(*invocation.seed)) : std::nullopt;
  const auto subjects =
      runner::find_subjects(text, {}, runner::first_flags(invocation.flags, invocation.choices, seed));
  std::vector<Case> cases = runner::make_cases(subjects, invocation.choices, seed);
  const std::size_t asked = seed ? 0 : combinations(invocation.choices).size();
  for (const SubjectRef& subject : subjects) {
    if (std::cmp_less(
            std::ranges::count(cases, subject.name, [](const Case& made) { return made.subject.name; }),
            asked)) {
      complain(fmt::format(R"(note: "{}" supports {} processes, so other counts are left out)", subject.name,
                           subject.supported()));
    }
  }
  return cases;
}

/// Deals the cases round, since neighbours are alike in cost.
void keep_shard(std::vector<Case>& cases, const std::string& shard) {
  const auto parts = split(shard, '/');
  const std::int64_t index = to_integer(parts.front()).value_or(0);
  const std::int64_t count = to_integer(parts.back()).value_or(0);
  if (parts.size() != 2 || index < 1 || index > count)
    reject(R"(--shard takes K/N with K from 1 to N, such as 1/4, not "{}")", shard);
  std::vector<Case> kept;
  for (auto i = static_cast<std::size_t>(index - 1); i < cases.size(); i += static_cast<std::size_t>(count))
    kept.push_back(std::move(cases[i]));
  if (kept.empty())
    complain(fmt::format("note: shard {} is empty, since there are only {} cases", shard, cases.size()));
  cases = std::move(kept);
}

void write_reports(const Invocation& invocation, const std::vector<CaseReport>& reports) {
  std::vector<std::string> objects(invocation.html.empty() ? 0 : reports.size());
  for (std::size_t i = 0; i < objects.size(); ++i) objects[i] = report::case_json(reports[i]);
  if (!invocation.html.empty()) write_atomically(invocation.html, report::html_page(objects));
  if (!invocation.junit.empty()) write_atomically(invocation.junit, report::junit_xml(reports));
}

std::vector<Case> all_cases(const Invocation& invocation) {
  std::vector<Case> cases;
  for (const std::string& text : invocation.subjects) {
    try {
      for (Case& found : cases_for(text, invocation)) cases.push_back(std::move(found));
    } catch (const Error& error) {
      // The reports of an earlier run must not pass for this one's.
      write_reports(invocation, {{.checked = {.subject = {.name = text}}, .error = error.what()}});
      throw;
    }
    if (cases.size() > limits::cases) reject("more than the limit of {} cases", limits::cases);
  }
  return cases;
}

}  // namespace

int check(const Invocation& given) {
  Invocation invocation = given;
  if (given.relay != nullptr && !given.relay->leads()) invocation.html = invocation.junit = "";
  require_writable(invocation.html);
  require_writable(invocation.junit);
  std::vector<Case> cases = all_cases(invocation);
  if (invocation.gdb) return debug(invocation, cases.front());
  if (!invocation.shard.empty()) keep_shard(cases, invocation.shard);

  report::Style style = invocation.style;
  style.expected_traces = invocation.traces;
  for (const Case& checked : cases) style.name_width = std::max(checked.name().size(), style.name_width);
  report::Remarks remarks;
  std::vector<CaseReport> reports;

  // Losing a rank ends all of them at once, so their reports are kept up to date.
  const auto save_progress = [&] {
    if (invocation.relay == nullptr) return;
    std::vector<CaseReport> all = reports;
    while (all.size() < cases.size())
      all.push_back({cases[all.size()], {.limits = {"the run ended before this case did"}}});
    write_reports(invocation, all);
  };
  save_progress();
  Standing worst = Standing::as_expected;
  runner::run_cases(
      cases,
      [&](const CaseReport& report) {
        reports.push_back(report);
        save_progress();

        worst = std::max(worst, report.standing());
        if (!invocation.json) print(report::case_text(report, style, cases.size() > 1 ? &remarks : nullptr));
        if (!report.error.empty()) {
          complain(invocation.json ? fmt::format("{}: {}", report.checked.name(), report.error)
                                   : report.error);
        } else if (invocation.json) {
          print(report::case_json(report) + "\n");
          if (!report.result.load_buffering.empty())
            complain(fmt::format("{}: warning: {}", report.checked.name(), report.result.load_buffering));
        }
      },
      invocation.relay);
  if (!invocation.json && reports.size() > 1) print(remarks.text() + report::summary_text(reports));

  write_reports(invocation, reports);
  return exit_status(worst);
}

}  // namespace turnstile::cli
