#include "orders/trials.hpp"

#include <algorithm>
#include <optional>
#include <stdexcept>

#include "engines/states/states.hpp"
#include "replay/claims.hpp"
#include "replay/judge.hpp"
#include "replay/replay.hpp"

namespace turnstile::orders {

Order order_in(const Assignment& assignment, const Site& site) {
  const auto found = assignment.find(site);
  return found == assignment.end() ? site.written : found->second;
}

Trials::Trials(const seam::Subject& subject, std::vector<Settings> sizes, Budget& budget)
    : subject_(subject), sizes_(std::move(sizes)), budget_(budget) {
  std::ranges::sort(sizes_, {}, &Settings::processes);
  // A process may stop after any round, so what fails in one round fails in more, and is found far sooner.
  if (subject.lock != nullptr && subject.finish == nullptr && sizes_.front().rounds != 1) {
    sizes_.insert(sizes_.begin(), Settings(sizes_.front()))->rounds = 1;
  }
}

Trials::Answer Trials::test(const Assignment& assignment, std::uint64_t cap) {
  if (is_refuted(assignment)) return Answer::refuted;
  for (Settings settings : sizes_) {
    settings.assignment = assignment;
    if (const Answer answer = search(std::move(settings), cap); answer != Answer::verified) return answer;
  }
  return Answer::verified;
}

Trials::Answer Trials::search(Settings settings, std::uint64_t cap) {
  ++searches_;
  return runtime::with_machine(subject_, settings, [&](runtime::Machine& machine) {
    const Findings findings = states::run(machine, settings, budget_, {cap, 20'000});
    for (const Site& site : machine.sites()) {
      if (is_ordered(site.op)) sites_.insert(site);
    }
    if (!findings.violation) {
      if (findings.result.verdict == Verdict::verified) return Answer::verified;
      limits_ = findings.result.limits;
      return Answer::undecided;
    }
    OrderPlan plan(settings, machine.sites());
    replay::Execution execution(machine, plan);
    for (const Choice& choice : findings.violation->choices) execution.step(choice);
    (void)execution.trouble();  // Throws if the violation is really a refusal.
    if (findings.violation->loop) prove(execution, *findings.violation);  // Runs more laps.
    Counterexample& found =
        known_.emplace_back(Counterexample{settings, *findings.violation, execution.events(), {}, {}});
    for (const replay::Event& event : found.events) {
      for (const SiteId site : {event.action.site, event.action.failure_site}) {
        if (site != none && is_ordered(event.action.op)) found.sites[site] = machine.sites()[site];
      }
    }
    if (!is_refuted(settings.assignment)) throw std::logic_error("the axioms reject a counterexample");
    return Answer::refuted;
  });
}

Trials::Counterexample* Trials::refuter(const Assignment& assignment) {
  for (Counterexample& known : known_) {
    const auto is_as_found = [&](const Site& site) {
      return order_in(assignment, site) == order_in(known.settings.assignment, site);
    };
    if (!reuses() && !std::ranges::all_of(sites_, is_as_found)) continue;
    std::vector<Order> orders;
    orders.reserve(known.sites.size());
    for (const auto& [id, site] : known.sites) orders.push_back(order_in(assignment, site));
    const auto [entry, is_new] = known.applies.try_emplace(std::move(orders));
    if (is_new) {
      for (replay::Event& event : known.events) {
        const Action& action = event.action;
        if (!is_ordered(action.op)) continue;
        const Order success = order_in(assignment, known.sites[action.site]);
        event.orders = {success, action.failure_site == none
                                     ? failure_order_of(success)
                                     : order_in(assignment, known.sites[action.failure_site])};
      }
      entry->second = is_allowed(known.events) &&
                      (known.schedule.kind != Kind::data_race || racing_pair(known.events)) &&
                      (!known.schedule.loop || may_stay_asleep(known.events));
    }
    if (entry->second) return &known;
  }
  return nullptr;
}

std::optional<Witness> Trials::witness(const Assignment& assignment) {
  const Counterexample* known = refuter(assignment);
  if (known == nullptr) return std::nullopt;
  Settings settings = known->settings;
  settings.assignment = assignment;
  return replay::confirm(subject_, settings, known->schedule);
}

}  // namespace turnstile::orders
