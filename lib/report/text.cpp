#include "report/text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

namespace turnstile::report {
namespace {

using Tone = Style::Tone;

std::size_t width_of(std::string_view text) {
  return static_cast<std::size_t>(
      std::ranges::count_if(text, [](char c) { return (static_cast<unsigned char>(c) & 0xc0U) != 0x80; }));
}

std::string effort_text(const CaseReport& report) {
  const Result& result = report.result;
  if (report.checked.seed) return fmt::format("{:.2f} s", result.seconds);
  const bool counts_states =
      report.checked.settings.engine == Engine::explore && result.search < Search::graphs;
  const std::uint64_t count = counts_states ? result.states : result.executions;
  return fmt::format("{} {}{}, {:.2f} s", grouped(count), counts_states ? "state" : "execution",
                     count == 1 ? "" : "s", result.seconds);
}

std::string fairness_text(const CaseReport& report, const Fairness& fairness) {
  // Bypass and arrival order count from a point in `lock`, which a starving process may never reach.
  const bool starves_early = !fairness.starvation_free && fairness.max_bypass;
  std::string text = fmt::format(
      "  fairness: {}; worst bypass {}{}; {}first come, first served{}\n",
      starves_early               ? "starves, before its first write in lock or else in unlock"
      : !fairness.starvation_free ? "starves"
      : report.checked.settings.rounds == unlimited ? "starvation-free"
                                                    : "no starvation within these rounds",
      bypass_text(fairness), starves_early ? " from that write on" : "", fairness.fcfs ? "" : "not ",
      fairness.fcfs && !fairness.starvation_free ? " among those that get past the doorway" : "");
  for (const Witness& witness : fairness.witnesses) {
    if (report.result.witness && report.result.witness->seed == witness.seed) continue;
    text +=
        fmt::format("    {}: {}\n", witness.message, replay_command(report.checked.subject, witness.seed));
  }
  return text;
}

}  // namespace

std::string Style::paint(std::string_view text, Tone tone) const {
  constexpr auto codes = spelled("32", "1;31", "33", "2");
  return colour ? fmt::format("\x1b[{}m{}\x1b[0m", codes[static_cast<std::size_t>(tone)], printable(text))
                : printable(text);
}

std::vector<std::string> align(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width_of(printable(row[i])));
  }
  std::vector<std::string> lines;
  for (const auto& row : rows) {
    std::string& line = lines.emplace_back();
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string cell = printable(row[i]);
      if (widths[i] != 0) line.append(cell).append(widths[i] - width_of(cell) + 2, ' ');
    }
    line.erase(line.find_last_not_of(' ') + 1);
  }
  return lines;
}

std::string Remarks::add(const std::string& remark) {
  const auto index = static_cast<std::size_t>(std::ranges::find(remarks_, remark) - remarks_.begin());
  if (index == remarks_.size()) remarks_.push_back(remark);
  return fmt::format("[{}]", index + 1);
}

std::string Remarks::text() const {
  std::string text;
  for (std::size_t i = 0; i < remarks_.size(); ++i)
    text += fmt::format("{}[{}] {}\n", i == 0 ? "\n" : "", i + 1, printable(remarks_[i]));
  return text;
}

std::string case_text(const CaseReport& report, const Style& style, Remarks* remarks) {
  const Result& result = report.result;
  const Standing standing = report.standing();
  const bool is_expected = standing == Standing::as_expected;
  const std::string name = fmt::format("{:{}}", printable(report.checked.name()), style.name_width);
  if (standing == Standing::bad_input) return fmt::format("{}  {}\n", name, style.paint("error", Tone::bad));

  std::string verdict(name_of(result.verdict));
  if (result.witness) verdict += fmt::format(": {}", name_of(result.witness->kind));
  if (result.witness && is_expected) verdict += ", as expected";
  if (!is_expected && (report.checked.expected.verdict || result.verdict == Verdict::verified))
    verdict += ", but " + report.surprise();
  const Tone tone = is_expected ? Tone::good : standing == Standing::inconclusive ? Tone::unsure : Tone::bad;
  std::vector<std::string> said;
  if (!result.limits.empty()) said.push_back(fmt::format("limited: {}", fmt::join(result.limits, "; ")));
  for (const std::string& note : result.notes) said.push_back("note: " + note);
  std::string marks;
  if (remarks != nullptr && is_expected) {
    // Cases that differ only in a count share the rest.
    said.erase(said.begin(), said.begin() + (result.limits.empty() ? 0 : 1));
    for (const std::string& limit : result.limits) marks += " " + remarks->add("limited: " + limit);
    for (const std::string& note : std::exchange(said, {})) marks += " " + remarks->add(note);
  }
  std::string text = fmt::format("{}  {}  {}{}\n", name, style.paint(verdict, tone),
                                 style.paint("(" + effort_text(report) + ")", Tone::faint), marks);

  std::string details;
  if (!is_expected && !report.checked.description.empty())
    details += fmt::format("  {}\n", report.checked.description);

  if (result.fairness) details += fairness_text(report, *result.fairness);
  for (const std::string& remark : said) details += fmt::format("  {}\n", remark);
  if (!result.load_buffering.empty()) details += fmt::format("  warning: {}\n", result.load_buffering);
  text += printable(details);
  if (!result.witness || (is_expected && !style.expected_traces)) return text;
  text += trace_text(*result.witness, style);
  return text + printable(fmt::format("  seed: {}\n  replay: {}\n\n", result.witness->seed,
                                      replay_command(report.checked.subject, result.witness->seed)));
}

std::string summary_text(std::span<const CaseReport> reports) {
  constexpr auto words = spelled("as expected", "inconclusive", "failed", "refused");
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < words.size(); ++i) {
    const auto count = std::ranges::count(reports, static_cast<Standing>(i), &CaseReport::standing);
    if (count != 0) parts.push_back(fmt::format("{} {}", count, words[i]));
  }
  return fmt::format("{} cases: {}\n", reports.size(), fmt::join(parts, ", "));
}

}  // namespace turnstile::report
