// In the graph a wait is one read: the last, which either ends it or finds the old value for good. Whether it
// may really stay asleep is decided here, at the end, as the standard words it: a notification is owed to a
// sleeper if the notifier knows of a later store than the sleeper read.
#include <algorithm>

#include "engines/graphs/witness.hpp"

namespace turnstile::graphs {
namespace {

class Wakeups {
 public:
  Wakeups(const RunState& state, std::span<const EventId> sleepers)
      : state_(state), history_(state.history()), sleepers_(sleepers) {}

  std::optional<std::vector<Turn>> run() {
    for (EventId id = 1; id <= history_.size(); ++id) {
      if (!is_notify(action_of(id).op)) continue;
      const std::uint32_t known = history_.latest_known(history_[id].location, history_.happens_before(id));
      Debt debt{id, known};
      for (const EventId sleeper : sleepers_) {
        if (history_[sleeper].location == history_[id].location &&
            history_.position_of(history_[sleeper]) < known)
          debt.sleepers.push_back(sleeper);
      }
      if (debt.sleepers.empty()) continue;
      if (action_of(id).op == Op::notify_all) return std::nullopt;
      debts_.push_back(std::move(debt));
    }
    std::ranges::sort(debts_, {}, [](const Debt& debt) { return std::pair(debt.known, debt.notification); });
    return assign(0);
  }

 private:
  /// A notify_one, and the wait that takes it.
  struct Debt {
    EventId notification = 0;
    std::uint32_t known = 0;
    std::vector<EventId> sleepers;
    EventId taker = 0;
    std::uint32_t slept_at = 0;
  };

  [[nodiscard]] const Action& action_of(EventId id) const { return state_.step(id).node->action; }
  [[nodiscard]] EventId before(EventId id) const {
    return history_.of_thread(history_[id].thread)[history_[id].index - 1U];
  }

  std::optional<std::vector<Turn>> assign(std::size_t next) {
    if (next == debts_.size()) return put_in_order();
    Debt& debt = debts_[next];
    const LocationId location = history_[debt.notification].location;
    for (const EventId wait : history_.accesses(location)) {
      if (action_of(wait).op != Op::wait || std::ranges::count(debt.sleepers, wait) != 0) continue;
      std::uint32_t position = history_.latest_known(location, history_.happens_before(before(wait)));
      // Once woken, it does not sleep again on a store that the notifier knew to be old.
      for (const Debt& earlier : std::span(debts_).first(next))
        position = earlier.taker == wait ? std::max(position, earlier.known) : position;
      const std::uint32_t end = std::min(debt.known, history_.position_of(history_[wait]));
      while (position < end && state_.value_at(location, position) != action_of(wait).operand) ++position;
      if (position >= end) continue;
      debt.taker = wait;
      debt.slept_at = position;
      if (auto turns = assign(next + 1)) return turns;
    }
    return std::nullopt;
  }

  /// Events keep their numbers, and the sleep that takes debt i comes after them. Nothing if there is a
  /// cycle.
  [[nodiscard]] std::optional<std::vector<Turn>> put_in_order() const {
    const EventId events = history_.size();
    std::vector<std::vector<std::size_t>> needs(events + 1 + debts_.size());
    std::vector<Turn> turns(needs.size());
    for (EventId id = 1; id <= events; ++id) {
      needs[id] = {before(id), history_[id].source};
      turns[id] = {id};
    }
    for (std::size_t i = 0; i < debts_.size(); ++i) {
      const Debt& debt = debts_[i];
      const std::size_t sleep = events + 1 + i;
      needs[sleep] = needs[debt.taker];
      needs[sleep][1] = history_.stores(history_[debt.taker].location)[debt.slept_at];
      turns[sleep] = {debt.taker, debt.slept_at};
      needs[debt.taker].push_back(debt.notification);
      needs[debt.notification].push_back(sleep);
      needs[debt.notification].insert(needs[debt.notification].end(), debt.sleepers.begin(),
                                      debt.sleepers.end());
      turns[debt.notification].woken = std::uint64_t{1} << history_[debt.taker].thread;
    }
    std::vector<Turn> ordered;
    std::vector<bool> is_placed(needs.size());
    is_placed[0] = true;
    for (std::size_t count = none; count != ordered.size();) {
      count = ordered.size();
      for (std::size_t node = 1; node < needs.size(); ++node) {
        if (is_placed[node] ||
            !std::ranges::all_of(needs[node], [&](std::size_t needed) { return is_placed[needed]; }))
          continue;
        is_placed[node] = true;
        ordered.push_back(turns[node]);
      }
    }
    return ordered.size() + 1 == needs.size() ? std::optional(ordered) : std::nullopt;
  }

  const RunState& state_;
  const History& history_;
  std::span<const EventId> sleepers_;
  std::vector<Debt> debts_;
};

}  // namespace

std::optional<std::vector<Turn>> turns_leaving_asleep(const RunState& state,
                                                      std::span<const EventId> sleepers) {
  return Wakeups(state, sleepers).run();
}

}  // namespace turnstile::graphs
