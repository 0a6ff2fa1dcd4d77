#include "cli/commands.hpp"
#include "diagram/diagram.hpp"
#include "report/dot.hpp"
#include "runner/isolate.hpp"
#include "runner/subjects.hpp"
#include "runner/wire.hpp"
#include "support/error.hpp"
#include "support/files.hpp"

namespace turnstile::cli {

int draw(const Invocation& invocation) {
  require_writable(invocation.output);
  const std::string format = fold(!invocation.format.empty()                  ? invocation.format
                                  : fold(invocation.output).ends_with(".svg") ? "svg"
                                                                              : "dot");
  if (format != "dot" && format != "svg") reject_unknown("format", format, spelled("dot", "svg"));
  const auto subjects = runner::find_subjects(invocation.subjects.front(), {}, invocation.flags);
  if (subjects.size() > 1)
    reject("the file has several subjects; name one, as in {}", subjects[0].arguments[0]);
  Choices choices = invocation.choices;
  choices.insert({"rounds", {"unlimited"}});
  const std::vector<Case> cases = runner::make_cases(subjects, choices, {});
  if (cases.size() > 1) reject("a drawing is for one number of processes and of rounds");
  const Case& drawn = cases[0];

  const auto work = [&](Budget& budget) {
    return runner::pack(diagram::extract(runner::load(drawn.subject), drawn.settings, budget));
  };
  auto machines = runner::unpack<std::vector<diagram::StateMachine>>(
      runner::run_job({drawn.subject.name, drawn.settings, work}).value());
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
