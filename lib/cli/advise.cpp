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

/// Only the patch goes to standard output, so that it can be piped.
void print_patch(const SubjectRef& subject, const orders::Advice& advice) {
  const orders::Patch patch = orders::make_patch(advice);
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
  const auto subjects = runner::find_subjects(invocation.subjects.front(), {}, invocation.flags);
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
      print_patch(subject, advice);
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
