#include "analysis/diagram.hpp"
#include "cli/commands.hpp"
#include "core/error.hpp"
#include "core/files.hpp"
#include "report/dot.hpp"
#include "scenario/isolate.hpp"
#include "scenario/subjects.hpp"
#include "scenario/wire.hpp"

namespace turnstile::cli {

int draw(const Invocation& invocation) {
  require_writable(invocation.output);
  const std::string format = fold(!invocation.format.empty()                  ? invocation.format
                                  : fold(invocation.output).ends_with(".svg") ? "svg"
                                                                              : "dot");
  if (format != "dot" && format != "svg") reject_unknown("format", format, spelled("dot", "svg"));
  const auto subjects = scenario::find_subjects(invocation.subjects.front(), {}, invocation.flags);
  if (subjects.size() > 1)
    reject("the file has several subjects; name one, as in {}", subjects[0].arguments[0]);
  Choices choices = invocation.choices;
  choices.insert({"rounds", {"unlimited"}});
  const std::vector<Case> cases = scenario::make_cases(subjects, choices, {});
  if (cases.size() > 1) reject("a drawing is for one number of processes and of rounds");
  const Case& drawn = cases[0];

  const auto work = [&](Budget& budget) {
    return scenario::pack(diagram::extract(scenario::load(drawn.subject), drawn.settings, budget));
  };
  auto machines = scenario::unpack<std::vector<diagram::StateMachine>>(
      scenario::run_job({drawn.subject.name, drawn.settings, work}).value());
  if (invocation.thread && *invocation.thread >= machines.size())
    reject("--thread must be from 0 to {}", machines.size() - 1);
  if (invocation.thread) machines = {machines[*invocation.thread]};
  std::string picture =
      report::dot_text(fmt::format("{}, N = {}", drawn.subject.name, drawn.settings.processes), machines);
  if (format == "svg") picture = report::svg_from_dot(picture);
  invocation.output.empty() ? print(picture) : write_atomically(invocation.output, picture);
  return 0;
}

}  // namespace turnstile::cli
