#include "core/case.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace turnstile {

std::string SubjectRef::supported() const {
  if (max_processes == 0) return fmt::format("{} or more", min_processes);
  return min_processes == max_processes ? std::to_string(min_processes)
                                        : fmt::format("{}..{}", min_processes, max_processes);
}

void Expectation::set_outcome(std::string_view text) {
  constexpr auto verdicts = spellings(Verdict{});
  constexpr auto kinds = spellings(Kind{});
  std::vector<std::string_view> known{"pass"};
  std::ranges::copy(verdicts, std::back_inserter(known));
  std::ranges::copy(kinds, std::back_inserter(known));
  const auto index = static_cast<std::size_t>(std::ranges::find(known, fold(text)) - known.begin());
  if (index == known.size()) reject_unknown("expectation", text, known);
  if (index > verdicts.size()) kind = static_cast<Kind>(index - 1 - verdicts.size());
  if (index > 0) verdict = kind ? Verdict::violation : static_cast<Verdict>(index - 1);
}

std::string_view Expectation::outcome() const {
  if (kind) return name_of(*kind);
  return verdict ? name_of(*verdict) : "pass";
}

std::string Case::size() const {
  return subject.is_lock ? fmt::format("{}x{}", settings.processes, rounds_text(settings.rounds))
                         : std::to_string(settings.processes);
}

std::string Case::variant() const {
  std::string text(name_of(settings.engine));
  const auto add = [&](auto setting) {
    if (setting != decltype(setting){}) text.append(" ").append(name_of(setting));
  };
  add(settings.search);
  add(settings.scheduler);
  add(settings.model);
  add(settings.orders);
  return seed ? text + " replay" : text;
}

std::string Case::name() const {
  const bool names_subject = scenario.ends_with("/" + subject.name) || scenario == subject.name;
  return fmt::format("{}{}{} {} {}", scenario, scenario.empty() || names_subject ? "" : " ",
                     names_subject ? "" : subject.name, size(), variant());
}

std::string bypass_text(const Fairness& fairness) {
  return fairness.max_bypass ? std::to_string(*fairness.max_bypass) : "unbounded";
}

std::string CaseReport::surprise() const {
  const Expectation& expected = checked.expected;
  const bool passes = result.verdict == Verdict::verified || result.verdict == Verdict::no_violation_found;
  if (!(expected.verdict ? expected.verdict == result.verdict : passes) ||
      (expected.kind && (!result.witness || result.witness->kind != expected.kind))) {
    return fmt::format("expected {}", expected.outcome());
  }
  if (!expected.starvation_free && !expected.fcfs && !expected.max_bypass) return {};
  if (!result.fairness) return "expected fairness to be measured";
  const Fairness& found = *result.fairness;
  if (expected.starvation_free.value_or(found.starvation_free) != found.starvation_free)
    return fmt::format("expected starvation-free = {}", !found.starvation_free);
  if (expected.fcfs.value_or(found.fcfs) != found.fcfs) return fmt::format("expected fcfs = {}", !found.fcfs);
  const std::string bypass = expected.max_bypass == "n-1" ? std::to_string(checked.settings.processes - 1)
                                                          : expected.max_bypass.value_or(bypass_text(found));
  return bypass == bypass_text(found) ? "" : "expected max-bypass = " + bypass;
}

Standing CaseReport::standing() const {
  if (!error.empty()) return Standing::bad_input;
  if (surprise().empty()) return Standing::as_expected;
  return result.verdict == Verdict::inconclusive ? Standing::inconclusive : Standing::unexpected;
}

std::string replay_command(const SubjectRef& subject, std::string_view seed) {
  if (subject.arguments.empty() && subject.is_program)
    return fmt::format(R"(turnstile::check(closure, {{{{"seed", "{}"}}}}))", seed);
  if (subject.arguments.empty())
    return fmt::format(R"(turnstile::replay_seed<{}>("{}"))", subject.name, seed);
  std::string command = "turnstile replay";
  for (const std::string& word : subject.arguments) command += " " + shell_quote(word);
  return fmt::format("{} --seed {}", command, seed);
}

}  // namespace turnstile
