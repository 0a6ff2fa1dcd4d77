#include <fmt/format.h>
#include <fmt/ranges.h>

#include "cli/commands.hpp"
#include "report/json.hpp"
#include "runner/subjects.hpp"

namespace turnstile::cli {

int list(const Invocation& invocation) {
  const auto subjects = invocation.subjects.empty()
                            ? runner::builtin_subject_list()
                            : runner::find_subjects(invocation.subjects.front(), {}, invocation.flags);
  std::vector<std::vector<std::string>> rows;
  for (const SubjectRef& subject : subjects) {
    if (invocation.json) print(report::subject_json(subject) + "\n");
    rows.push_back({subject.name, std::filesystem::path(subject.source).stem(),
                    subject.supported() + " processes", subject.has_coordinator ? "and a coordinator" : ""});
  }
  if (!invocation.json) print(fmt::format("{}\n", fmt::join(report::align(rows), "\n")));
  return 0;
}

}  // namespace turnstile::cli
