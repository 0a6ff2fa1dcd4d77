#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "report/text.hpp"

namespace turnstile::report {
namespace {

/// With more threads than this, columns would not fit any screen.
constexpr std::size_t most_columns = 6;

std::string store_name(std::size_t step) {
  return step == 0 ? "the initial value" : fmt::format("step {}", step);
}

std::string remarks_on(const Step& step, bool is_weak) {
  std::vector<std::string> remarks;
  if (step.reads_from && is_weak) remarks.push_back("reads " + store_name(*step.reads_from));
  if (step.newer) remarks.push_back(fmt::format("STALE: step {} is newer", *step.newer));
  if (step.placed_before) remarks.push_back(fmt::format("ordered BEFORE step {}", *step.placed_before));
  if (step.enters) remarks.emplace_back("ENTERS");
  if (step.races) remarks.emplace_back("RACE");
  return fmt::to_string(fmt::join(remarks, ", "));
}

/// The heading, then a line for each step that is not folded.
std::vector<std::string> step_lines(const Witness& witness) {
  std::set<ThreadId> threads;
  for (const Step& step : witness.trace) {
    if (!step.is_folded) threads.insert(step.thread);
  }
  if (witness.threads.size() <= 4 && witness.threads[0] != "main") {
    for (ThreadId thread = 0; thread < witness.threads.size(); ++thread) {
      if (witness.threads[thread] != "finish") threads.insert(thread);
    }
  }
  const bool in_columns = threads.size() <= most_columns;
  const bool is_weak = std::ranges::any_of(witness.trace, [](const Step& step) {
    return step.order != "seq_cst" && step.order != "plain" && step.order != "none";
  });

  std::vector<std::vector<std::string>> rows{{"step"}};
  for (const ThreadId thread : in_columns ? threads : std::set<ThreadId>{})
    rows[0].push_back(witness.threads[thread]);
  if (!in_columns) rows[0].insert(rows[0].end(), {"thread", "action"});
  rows[0].insert(rows[0].end(), {"order", "source"});
  for (const Step& step : witness.trace) {
    if (step.is_folded) continue;
    auto& row = rows.emplace_back(std::vector{fmt::format("{:4}", &step - witness.trace.data() + 1)});
    for (const ThreadId thread : in_columns ? threads : std::set<ThreadId>{})
      row.push_back(thread == step.thread ? step.text : "");
    if (!in_columns) row.insert(row.end(), {witness.threads[step.thread], step.text});
    row.insert(row.end(),
               {step.order == "none" ? "" : step.order,
                fmt::format("{}:{}", std::filesystem::path(step.file).filename().string(), step.line),
                remarks_on(step, is_weak)});
  }
  return align(rows);
}

}  // namespace

std::string trace_text(const Witness& witness, const Style& style) {
  std::string text = fmt::format("  {}\n", printable(witness.message));
  if (witness.trace.empty()) return text;
  const std::vector<std::string> lines = step_lines(witness);
  text += fmt::format("\n  {}\n", style.paint(lines[0], Style::Tone::faint));
  std::size_t shown = 0;
  for (std::size_t i = 0; i < witness.trace.size(); ++i) {
    const Step& step = witness.trace[i];
    if (step.repeats && (i == 0 || !witness.trace[i - 1].repeats))
      text += fmt::format("  {}\n", style.paint("---- the rest repeats for ever ----", Style::Tone::bad));
    if (step.is_folded) continue;
    const std::string& line = lines[++shown];
    const bool stands_out = step.newer || step.placed_before || step.races;
    text += fmt::format("  {}\n", stands_out ? style.paint(line, Style::Tone::unsure) : line);
  }
  if (const std::size_t folded = witness.trace.size() - shown; folded != 0)
    text += fmt::format(
        "  {}\n", style.paint(fmt::format("({} of {} steps are folded; --html and --json have all)", folded,
                                          witness.trace.size()),
                              Style::Tone::faint));
  for (const Variable& variable : witness.variables) {
    if (variable.modification_order.empty()) continue;
    std::vector<std::string> stores{variable.initial + " (initial)"};
    for (const std::size_t step : variable.modification_order)
      stores.push_back(fmt::format("{} (step {})", witness.trace[step - 1].written, step));
    text +=
        printable(fmt::format("  modification order of {}: {}\n", variable.name, fmt::join(stores, ", ")));
  }
  if (!witness.details.empty())
    text += printable(fmt::format("\n  {}\n", fmt::join(witness.details, "\n  ")));
  return text + "\n";
}

}  // namespace turnstile::report
