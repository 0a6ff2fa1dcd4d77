// The search guesses the weakest assignment that no known counterexample refutes, and checks it. Most guesses
// fail quickly and add a counterexample; the first that is verified is the answer, and each of its next
// weaker neighbours has a counterexample already. If a guess can be neither refuted nor verified, the search
// falls back on weakening a verified assignment one site at a time, keeping only steps that are verified.

#include "orders/advice.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/effort.hpp"
#include "orders/trials.hpp"
#include "support/error.hpp"

namespace turnstile::orders {
namespace {

using Answer = Trials::Answer;

/// Enough for any search that has a chance of ending in minutes.
constexpr std::uint64_t trial_cap = 50'000'000;

bool is_below(Order a, Order b) { return a != b && covers(b, a); }

std::vector<Order> next_weaker(const Site& site, Order order) {
  const std::vector<Order> legal = site.orders();
  std::vector<Order> weaker;
  for (const Order candidate : legal) {
    const auto is_between = [&](Order other) { return is_below(candidate, other) && is_below(other, order); };
    if (is_below(candidate, order) && std::ranges::none_of(legal, is_between)) weaker.push_back(candidate);
  }
  return weaker;
}

class Adviser {
 public:
  Adviser(const std::vector<Size>& sizes, Budget& budget) : trials_(sizes, budget) {}

  Advice run() {
    try {
      do decide();
      while (!survives_sampling());
    } catch (const Stopped& stopped) {
      advice_.limits.emplace_back(stopped.what());
    }
    const bool is_verified =
        advice_.status == Advice::Status::correct || advice_.status == Advice::Status::repairable;
    for (const Site& site : trials_.sites())
      advice_.sites.push_back(is_verified ? advice_for(site) : SiteAdvice{site, site.text(), site.written});
    if (!advice_.is_complete())
      advice_.limits.insert(advice_.limits.end(), trials_.limits().begin(), trials_.limits().end());
    advice_.searches = trials_.searches();
    return std::move(advice_);
  }

 private:
  /// No advice rests on the searches alone.
  bool survives_sampling() {
    if (advice_.status != Advice::Status::correct && advice_.status != Advice::Status::repairable)
      return true;
    return trials_.survives_sampling(best_) && (repair_ == best_ || trials_.survives_sampling(repair_));
  }

  void decide() {
    advice_ = {};
    best_ = repair_ = {};
    trials_.allow_buffering();
    const Answer as_written = trials_.test({}, no_cap);
    if (as_written == Answer::verified) {
      advice_.status = Advice::Status::correct;
    } else {
      advice_.failure = trials_.witness({});
      if (!advice_.failure || !repair()) return;
    }
    if (trials_.forbid_buffering(best_)) minimise(false);
  }

  bool repair() {
    for (const Site& site : trials_.sites()) best_[site] = Order::seq_cst;
    Answer strongest = trials_.test(best_, no_cap);
    while (best_.size() < trials_.sites().size()) {
      for (const Site& site : trials_.sites()) best_[site] = Order::seq_cst;
      strongest = trials_.test(best_, no_cap);
    }
    if (strongest == Answer::refuted) {
      advice_.status = Advice::Status::beyond_repair;
      advice_.failure = trials_.witness(best_);
    }
    if (strongest != Answer::verified) return false;
    advice_.status = Advice::Status::repairable;
    repair_ = best_;
    minimise(true);
    repair_ = best_;
    return true;
  }

  /// Gives each site in turn the weakest order that `accept` takes. A weaker neighbour that was turned down
  /// stays wrong as other sites weaken, so one pass is enough.
  template <class Accept>
  void weaken(Assignment& assignment, bool keep_written, Accept accept) {
    for (const Site& site : std::set(trials_.sites())) {
      for (const Order order : site.orders()) {
        if (!is_below(order, order_in(assignment, site)) || (keep_written && !covers(order, site.written)))
          continue;
        Assignment trial = assignment;
        trial[site] = order;
        if (!accept(trial)) continue;
        assignment = std::move(trial);
        break;
      }
    }
  }

  void minimise(bool keep_written) {
    for (Answer answer = Answer::refuted; answer != Answer::undecided && trials_.reuses();) {
      Assignment guess = best_;
      weaken(guess, keep_written, [&](const Assignment& trial) { return !trials_.is_refuted(trial); });
      if (guess == best_) return;
      answer = trials_.test(guess, trial_cap);
      if (answer == Answer::verified) best_ = std::move(guess);
    }
    weaken(best_, keep_written,
           [&](const Assignment& trial) { return trials_.test(trial, trial_cap) == Answer::verified; });
  }

  SiteAdvice advice_for(const Site& site) {
    SiteAdvice advice{site, site.text(), order_in(best_, site)};
    if (order_in(repair_, site) != site.written) advice.repair = order_in(repair_, site);
    for (const Order order : next_weaker(site, advice.weakest)) {
      Assignment trial = best_;
      trial[site] = order;
      if (!trials_.reuses() && advice_.limits.empty()) trials_.test(trial, trial_cap);
      if (trials_.only_buffers(trial, trial_cap)) {
        advice.is_kept_for_buffering = true;
      } else if (auto witness = trials_.witness(trial)) {
        advice.refutations.push_back({order, std::move(*witness)});
      } else {
        advice.undecided.push_back(order);
      }
    }
    return advice;
  }

  Trials trials_;
  Assignment best_;  // The weakest that has been verified.
  Assignment repair_;
  Advice advice_;
};

}  // namespace

bool Advice::is_complete() const {
  return status != Status::inconclusive &&
         std::ranges::all_of(sites, [](const SiteAdvice& site) { return site.undecided.empty(); });
}

Advice advise(const std::vector<Size>& sizes, Budget& budget) {
  Advice advice = Adviser(sizes, budget).run();
  for (const auto& [subject, size] : sizes) {
    advice.sizes.push_back(fmt::format(
        "{} {}{}", size.processes, size.processes == 1 ? "process" : "processes",
        subject->lock == nullptr
            ? ""
            : fmt::format(" and {} {}", rounds_text(size.rounds), size.rounds == 1 ? "round" : "rounds")));
  }
  advice.seconds = budget.seconds();
  advice.safety_only = sizes.front().settings.safety_only;
  return advice;
}

}  // namespace turnstile::orders
