#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "report/text.hpp"
#include "support/files.hpp"

namespace turnstile::report {
namespace {

using orders::Advice;
using orders::SiteAdvice;

std::string place_of(const Site& site) {
  return fmt::format("{}:{}:{}{}", short_path(site.file), site.line, site.column,
                     site.failure ? ":failure" : "");
}

std::string failure_text(const SubjectRef& subject, const Witness& failure, std::string_view how,
                         const Style& style) {
  return fmt::format(
      "{}\n{}  replay: {}\n\n",
      style.paint(fmt::format("{} fails {}: {}", subject.name, how, name_of(failure.kind)), Style::Tone::bad),
      trace_text(failure, style), printable(replay_command(subject, failure.seed)));
}

std::string sites_text(const SubjectRef& subject, const Advice& advice) {
  std::vector<std::vector<std::string>> rows{{"site", "written", "weakest", "source"}};
  for (const SiteAdvice& site : advice.sites) {
    const bool can_go = site.site.op == Op::fence && site.weakest == Order::relaxed;
    rows.push_back({place_of(site.site), std::string(name_of(site.site.written)),
                    can_go ? "(remove)" : std::string(name_of(site.weakest)), site.text});
  }
  const std::vector<std::string> lines = align(rows);
  std::string text = fmt::format("  {}\n", lines[0]);
  for (std::size_t i = 0; i < advice.sites.size(); ++i) {
    text += fmt::format("  {}\n", lines[i + 1]);
    for (const auto& [order, witness] : advice.sites[i].refutations) {
      text += fmt::format("      {} gives {}: {}\n", name_of(order), name_of(witness.kind),
                          replay_command(subject, witness.seed));
    }
    if (advice.sites[i].is_kept_for_buffering)
      text +=
          "      kept for load buffering: a weaker order passes here, but a processor such as Arm could "
          "break it\n";
    for (const Order order : advice.sites[i].undecided)
      text += fmt::format("      {} is undecided: its search was cut short\n", name_of(order));
  }
  return text + "\n";
}

}  // namespace

std::string advice_summary(const SubjectRef& subject, const Advice& advice) {
  const std::string sizes = fmt::to_string(fmt::join(advice.sizes, "; "));
  if (advice.status == Advice::Status::beyond_repair)
    return fmt::format("No strengthening repairs {}: it fails with every order seq_cst.", subject.name);
  if (advice.status == Advice::Status::inconclusive)
    return fmt::format(
        "Inconclusive: no assignment of orders could be verified for {}, so there is no advice.", sizes);
  return fmt::format(
      "The weakest orders are verified as a whole for {}, and the advice holds only there. {} of {} sites {} "
      "seq_cst.{}",
      sizes, std::ranges::count(advice.sites, Order::seq_cst, &SiteAdvice::weakest), advice.sites.size(),
      advice.is_complete() ? "need" : "keep",
      advice.safety_only ? " Safety only: hangs were not searched for, so these orders may cause one." : "");
}

std::string advice_text(const SubjectRef& subject, const Advice& advice, const Style& style) {
  const bool is_beyond_repair = advice.status == Advice::Status::beyond_repair;
  std::string text;
  if (advice.status == Advice::Status::repairable) {
    text += "It is repaired by this strengthening:\n";
    for (const SiteAdvice& site : advice.sites) {
      if (site.repair)
        text += fmt::format("  {}  {} -> {}  {}\n", place_of(site.site), name_of(site.site.written),
                            name_of(*site.repair), site.text);
    }
    text += "\n";
  }
  if (!is_beyond_repair && advice.status != Advice::Status::inconclusive) text += sites_text(subject, advice);
  text += fmt::format("{} ({} searches, {:.2f} s)\n", advice_summary(subject, advice), advice.searches,
                      advice.seconds);
  if (!advice.limits.empty()) text += fmt::format("  limited: {}\n", fmt::join(advice.limits, "; "));
  const std::string heading =
      advice.failure ? failure_text(subject, *advice.failure,
                                    is_beyond_repair ? "even with seq_cst throughout" : "as written", style)
                     : printable(subject.name) + "\n";
  return heading + printable(text);
}

}  // namespace turnstile::report
