// The table that compares locks. Every cell is measured when it is printed.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "cli/commands.hpp"
#include "runner/run.hpp"
#include "runner/subjects.hpp"
#include "support/error.hpp"

namespace turnstile::cli {
namespace {

constexpr auto catalogue =
    spelled("asymmetric", "single-writer", "symmetric", "peterson", "dekker", "filter", "bakery", "dijkstra",
            "eisenberg-mcguire", "burns", "szymanski", "lamport-fast", "tas", "ttas", "ticket", "mcs", "clh");

std::string yes_or_no(bool holds) { return holds ? "yes" : "no"; }

std::string seq_cst_sites(Case checked) {
  checked.settings.processes = std::max(2, checked.subject.min_processes);
  checked.settings.rounds = 2;
  checked.settings.fairness = false;
  checked.settings.model = Model::cpp;
  const orders::Advice advice = runner::advise_on({checked});
  if (advice.status == orders::Advice::Status::inconclusive ||
      advice.status == orders::Advice::Status::beyond_repair)
    return "?";
  return fmt::format("{}{} of {}", advice.is_complete() ? "" : "at most ",
                     std::ranges::count(advice.sites, Order::seq_cst, &orders::SiteAdvice::weakest),
                     advice.sites.size());
}

std::vector<std::string> row_for(Case checked, Standing& worst) {
  checked.settings.rounds = unlimited;
  checked.settings.fairness = true;
  checked.settings.model = Model::sc;
  CaseReport report = runner::run_case(checked);
  if (report.standing() == Standing::inconclusive) {
    checked.settings.rounds = 3;
    report = runner::run_case(checked);
  }
  if (!report.error.empty()) throw Error(report.error);
  worst = std::max(worst, report.standing());
  const Result& result = report.result;
  std::vector<std::string> row{
      checked.subject.name,
      checked.size(),
      std::string(result.witness ? name_of(result.witness->kind) : name_of(result.verdict)),
      "?",
      "?",
      "?",
      std::to_string(result.atomics),
      seq_cst_sites(checked)};
  if (result.fairness) {
    if (checked.settings.rounds == unlimited) row[3] = yes_or_no(result.fairness->starvation_free);
    row[4] = bypass_text(*result.fairness);
    row[5] = yes_or_no(result.fairness->fcfs);
  }
  return row;
}

}  // namespace

int compare(const Invocation& invocation) {
  std::vector<std::string> names = invocation.subjects;
  if (names.empty()) names.assign(catalogue.begin(), catalogue.end());
  std::vector<std::vector<std::string>> rows{
      {"lock", "size", "safety", "starvation-free", "worst bypass", "FCFS", "atomics", "seq_cst sites"}};
  rows.emplace_back(rows[0].size(), "---");
  Standing worst = Standing::as_expected;
  for (const std::string& name : names) {
    for (const SubjectRef& subject : runner::find_subjects(name, {}, invocation.flags)) {
      Choices choices = invocation.choices;
      if (subject.supports(3)) choices.insert({"processes", {"3"}});
      if (subject.min_processes == subject.max_processes) choices.erase("processes");
      for (const Case& checked : runner::make_cases({subject}, choices, {}))
        rows.push_back(row_for(checked, worst));
    }
  }
  // Markdown, which reads as well on a terminal.
  for (auto& row : rows) {
    for (std::string& cell : row) cell = fmt::format("| {}", fmt::join(split(cell, '|'), "\\|"));
    row.emplace_back("|");
  }
  print(fmt::format("{}\n", fmt::join(report::align(rows), "\n")));
  return exit_status(worst);
}

}  // namespace turnstile::cli
