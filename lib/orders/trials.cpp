#include "orders/trials.hpp"

#include <algorithm>
#include <optional>
#include <stdexcept>
#include <utility>

#include "engines/sample/cross_check.hpp"
#include "explore/explore.hpp"
#include "replay/claims.hpp"
#include "replay/judge.hpp"
#include "replay/replay.hpp"

namespace turnstile::orders {

Order order_in(const Assignment& assignment, const Site& site) {
  const auto found = assignment.find(site);
  return found == assignment.end() ? site.written : found->second;
}

Trials::Trials(std::vector<Size> sizes, Budget& budget) : sizes_(std::move(sizes)), budget_(budget) {
  std::ranges::sort(sizes_, {}, [](const Size& size) { return size.settings.processes; });
  // A process may stop after any round, so what fails in one round fails in more, and is found far sooner.
  const seam::Subject& subject = *sizes_.front().subject;
  if (subject.lock != nullptr && subject.finish == nullptr && sizes_.front().settings.rounds != 1)
    sizes_.insert(sizes_.begin(), Size(sizes_.front()))->settings.rounds = 1;
}

Trials::Answer Trials::test(const Assignment& assignment, std::uint64_t cap) {
  if (is_refuted(assignment)) return Answer::refuted;
  for (auto [subject, settings] : sizes_) {
    settings.assignment = assignment;
    if (const Answer answer = search(*subject, settings, cap); answer != Answer::verified) return answer;
  }
  return Answer::verified;
}

bool Trials::survives_sampling(const Assignment& assignment) {
  for (auto [subject, settings] : sizes_) {
    settings.assignment = assignment;
    Findings findings{{.verdict = Verdict::verified}};
    sample::cross_check(*subject, settings, budget_, findings);
    if (!findings.violation) continue;
    keep(*subject, settings, *findings.violation, false);
    if (!is_refuted(assignment)) throw std::logic_error("the axioms reject a counterexample");
    return false;
  }
  return true;
}

bool Trials::forbid_buffering(Assignment& assignment) {
  forbids_buffering_ = !sizes_.front().settings.assumes_no_load_buffering;
  if (!forbids_buffering_ || !has_met_buffering_) return true;
  for (Assignment trial = assignment;;) {
    const Answer answer = test(trial, no_cap);
    if (answer == Answer::verified) assignment = trial;
    if (answer != Answer::refuted) return answer == Answer::verified;
    Counterexample& known = *refuter(trial);
    known.applies.clear();
    refuter(trial);  // Gives its events the orders of the trial.
    const auto pair = buffering_pair(known.events);
    if (!pair) return false;
    const replay::Event& load = known.events[pair->first];
    const Site& site = known.sites[!load.writes && load.action.failure_site != none ? load.action.failure_site
                                                                                    : load.action.site];
    if (!sites_.contains(site) || acquires(order_in(trial, site))) return false;
    trial[site] = releases(order_in(trial, site)) ? Order::acq_rel : Order::acquire;
  }
}

bool Trials::only_buffers(const Assignment& assignment, std::uint64_t cap) {
  if (!forbids_buffering_ || (!is_refuted(assignment) && !unsettled_.contains(assignment))) return false;
  forbids_buffering_ = false;
  const bool passes = test(assignment, cap) == Answer::verified;
  forbids_buffering_ = true;
  return passes;
}

Trials::Answer Trials::search(const seam::Subject& subject, const Settings& settings, std::uint64_t cap) {
  ++searches_;
  const Findings findings =
      explore::run(subject, settings, budget_,
                   {.cap = cap, .without_proof = 20'000, .for_buffering = forbids_buffering_ ? cap : 0});
  for (const Site& site : findings.sites) {
    if (is_ordered(site.op) && !site.is_fixed) sites_.insert(site);
  }
  if (!findings.violation && findings.result.verdict != Verdict::verified) {
    limits_ = findings.result.limits;
    return Answer::undecided;
  }
  has_met_buffering_ |= findings.buffering || !findings.result.load_buffering.empty();
  if (const std::optional<Schedule>& schedule =
          findings.violation || !forbids_buffering_ ? findings.violation : findings.buffering) {
    keep(subject, settings, *schedule, !findings.violation);
    if (is_refuted(settings.assignment)) return Answer::refuted;
    if (findings.violation) throw std::logic_error("the axioms reject a counterexample");
  } else if (!forbids_buffering_ || findings.result.load_buffering.empty()) {
    return Answer::verified;
  }
  unsettled_.insert(settings.assignment);
  limits_ = {
      "load buffering could not be ruled out; check a smaller size, or pass --assume-no-load-buffering"};
  return Answer::undecided;
}

void Trials::keep(const seam::Subject& subject, const Settings& settings, const Schedule& schedule,
                  bool is_buffering) {
  runtime::Machine machine(subject, settings, schedule);
  OrderPlan plan(settings, machine.sites());
  replay::Execution execution(machine, plan);
  for (const Choice& choice : schedule.choices) execution.step(choice);
  (void)execution.trouble();                      // Throws if the violation is really a refusal.
  if (schedule.loop) prove(execution, schedule);  // Runs more laps.
  Counterexample& found = known_.emplace_back(Counterexample{
      &subject, settings, schedule, execution.events(), {}, {}, execution.watch().race(), is_buffering});
  for (const replay::Event& event : found.events) {
    for (const SiteId site : {event.action.site, event.action.failure_site}) {
      if (site != none && is_ordered(event.action.op)) found.sites[site] = machine.sites()[site];
    }
  }
}

bool Trials::still_fails(const Counterexample& known) {
  if (!is_allowed(known.events)) return false;
  if (known.is_buffering) return buffering_pair(known.events).has_value();
  if (known.schedule.kind == Kind::data_race)
    return known.race ? are_unordered(known.events, known.race->rival, known.race->last)
                      : racing_pair(known.events).has_value();
  return !known.schedule.loop || may_stay_asleep(known.events);
}

Trials::Counterexample* Trials::refuter(const Assignment& assignment) {
  for (Counterexample& known : known_) {
    if (known.is_buffering && !forbids_buffering_) continue;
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
      entry->second = still_fails(known);
    }
    if (entry->second) return &known;
  }
  return nullptr;
}

std::optional<Witness> Trials::witness(const Assignment& assignment) {
  const bool forbade = std::exchange(forbids_buffering_, false);
  const Counterexample* known = refuter(assignment);
  forbids_buffering_ = forbade;
  if (known == nullptr) return std::nullopt;
  Settings settings = known->settings;
  settings.assignment = assignment;
  return replay::confirm(*known->subject, settings, known->schedule);
}

}  // namespace turnstile::orders
