#include "engines/sample/stroller.hpp"

#include <algorithm>

#include "replay/settle.hpp"

namespace turnstile::sample {

ThreadId Stroller::next_thread(bool by_priority) {
  constexpr std::size_t longest_streak = 64;
  ready_.clear();
  for (ThreadId thread = 0; thread < execution_.threads(); ++thread) {
    if (execution_.can_step(thread)) ready_.push_back(thread);
  }
  if (ready_.empty()) return none;
  // A spurious wake-up needs another thread to be running, so that it never rescues a lost one.
  const ThreadId any = random_.below(execution_.threads());
  if (execution_.pending(any).op == Op::sleep && random_.below(6) == 0) return any;
  if (!by_priority) return ready_[random_.below(ready_.size())];
  while (priorities_.size() < execution_.threads()) priorities_.push_back(random_.below(1U << 16U));
  const ThreadId first =
      *std::ranges::max_element(ready_, {}, [&](ThreadId thread) { return priorities_[thread]; });
  if (random_.below(mean_gap_) == 0 || ++streak_ > longest_streak) {
    priorities_[first] = --lowest_;
    streak_ = 0;
  }
  return first;
}

Choice Stroller::choice_for(ThreadId thread) {
  const Action& action = execution_.pending(thread);
  Choice choice = execution_.fresh(thread);
  if (action.op == Op::choose && (action.phase != Phase::idle || random_.below(4) == 0))
    choice.detail = random_.below(action.operand);
  if (!has_location(action.op) || is_notify(action.op) || is_plain(action.op) ||
      !execution_.machine().is_shared())
    return choice;
  const std::vector<replay::EventId>& stores = execution_.stores(action.location);
  const auto value_at = [&](std::uint64_t detail) {
    return execution_.value_of(action.location, stores[stores.size() - 1 - detail]).value_or(0);
  };
  const unsigned ways = ways_of(action, value_at(0));
  const unsigned way = execution_.is_blocked(thread)       ? 1
                       : ways > 1 && random_.below(4) == 0 ? random_.below(ways)
                                                           : 0;
  const Outcome outcome = outcome_of(action, 0, way);
  choice.spurious = outcome.spurious;
  choice.pick = outcome.pick;
  // The axioms judge a failing run up to its last stale access, in cubic time.
  constexpr std::size_t last_stale_step = 500;
  if (way != 0 || stores.size() == 1 || execution_.events().size() > last_stale_step ||
      random_.below(3) != 0 || (action.op > Op::store && !is_compare(action.op)))
    return choice;
  const ActionOrders orders = execution_.pending_orders(thread);
  const std::vector<std::uint64_t> details = execution_.watch().allowed_details(
      thread, action.location, (is_compare(action.op) ? orders.failure : orders.success) == Order::seq_cst,
      action.op == Op::store);
  const std::uint64_t detail = details[random_.below(details.size())];
  if (!is_compare(action.op) || value_at(detail) != action.expected) choice.detail = detail;
  return choice;
}

std::optional<Schedule> Stroller::stroll(bool by_priority) {
  execution_.restart();
  priorities_.clear();
  // Some runs keep their priorities throughout, so that a thread can be held back for long.
  mean_gap_ = std::max<std::size_t>(2, 8 * usual_length_ / (1 + (8 * random_.below(5))));
  while (!execution_.is_complete()) {
    const ThreadId thread = execution_.events().size() < bounds_.steps ? next_thread(by_priority) : none;
    if (thread == none) return stalls_.is_worth_a_look() ? stalls_.look_at(execution_) : std::nullopt;
    execution_.step(choice_for(thread));
    if (const auto trouble = execution_.trouble()) return schedule_of(execution_, *trouble);
    if (execution_.pending(thread).op == Op::stuck)
      return stalls_.is_worth_a_look() ? stalls_.look_at(execution_) : std::nullopt;
  }
  usual_length_ = execution_.events().size();
  return stalls_.look_at_end(execution_);
}

}  // namespace turnstile::sample
