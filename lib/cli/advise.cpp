#include <algorithm>

#include "cli/commands.hpp"
#include "orders/patch.hpp"
#include "report/html.hpp"
#include "report/json.hpp"
#include "runner/run.hpp"
#include "runner/subjects.hpp"
#include "support/error.hpp"
#include "support/files.hpp"

namespace turnstile::cli {
namespace {

/// A call in the text may stand for more than the site that it was taken for, so the patched code is checked
/// too.
void require_correct(const orders::Patch& patch, std::vector<Case> sizes) {
  for (Case& size : sizes) {
    SubjectRef& subject = size.subject;
    std::ranges::copy_if(patch.files, std::inserter(subject.flags.patched, subject.flags.patched.end()),
                         [](const auto& file) { return std::filesystem::exists(file.first); });
    if (subject.file.empty() || subject.flags.patched.empty()) return;
    subject.library = toolchain::compile(subject.file, subject.flags);
    const CaseReport report = runner::run_case(size);
    if (report.result.witness)
      reject("the patch is withheld, since the code fails with it: {}; apply the advice by hand",
             report.result.witness->message);
  }
}

/// Only the patch goes to standard output, so that it can be piped.
void print_patch(const SubjectRef& subject, const std::vector<Case>& sizes, const orders::Advice& advice) {
  const orders::Patch patch = orders::make_patch(advice);
  if (patch.left_out.empty()) require_correct(patch, sizes);
  print(patch.diff);
  for (const orders::SiteAdvice& site : patch.left_out) {
    complain(fmt::format("{}:{}: the order of {} is not written at the call; change it to {} by hand",
                         short_path(site.site.file), site.site.line, site.text, name_of(site.weakest)));
  }
  complain(report::advice_summary(subject, advice));
}

}  // namespace

int advise(const Invocation& invocation) {
  require_writable(invocation.html);
  const auto subjects = runner::find_subjects(invocation.subjects.front(), {},
                                              runner::first_flags(invocation.flags, invocation.choices, {}));
  if (invocation.diff && subjects.size() > 1)
    reject("the file has several subjects, which may share code; name one for --diff, as in {}",
           subjects[0].arguments[0]);
  Standing worst = Standing::as_expected;
  std::vector<std::string> objects;
  for (const SubjectRef& subject : subjects) {
    const std::vector<Case> sizes = runner::make_cases({subject}, invocation.choices, {});
    for (const Case& size : sizes) {
      if (size.settings.engine != Engine::explore || size.settings.model != Model::cpp)
        reject("order advice needs the engine explore and the model cpp");
    }
    const orders::Advice advice = runner::advise_on(sizes);
    if (invocation.diff) {
      print_patch(subject, sizes, advice);
    } else {
      print(invocation.json ? report::advice_json(subject, advice) + "\n"
                            : report::advice_text(subject, advice, invocation.style));
    }
    objects.push_back(report::advice_json(subject, advice, true));
    worst = std::max(worst, advice.failure         ? Standing::unexpected
                            : advice.is_complete() ? Standing::as_expected
                                                   : Standing::inconclusive);
  }
  if (!invocation.html.empty()) write_atomically(invocation.html, report::html_page(objects));
  return exit_status(worst);
}

}  // namespace turnstile::cli
