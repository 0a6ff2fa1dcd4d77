#include "engines/graphs/endings.hpp"

#include <algorithm>

#include "core/deadlock.hpp"
#include "engines/graphs/witness.hpp"
#include "support/error.hpp"

namespace turnstile::graphs {

using Finding = memory::Races::Finding;

/// Whether a thread has read a racing write, and then a store that was outdated by that time. The model gives
/// that no meaning, and what follows from it would drown the findings that do not depend on the race.
bool Judge::rests_on_allowed_race() const {
  const memory::Races& races = state_.races();
  const History& history = state_.history();
  for (std::uint32_t number = 1; races.has_tolerated() && number <= races.size(); ++number) {
    if ((races[number].flags & Touch::read_in_race) == 0) continue;
    for (const EventId id : history.of_thread(races[number].thread).subspan(races[number].events)) {
      if (history[id].type != History::Type::read) continue;
      const auto later = history.stores(history[id].location).subspan(history.position_of(history[id]) + 1);
      if (std::ranges::any_of(later, [&](EventId store) { return store < id; })) return true;
    }
  }
  return false;
}

void Judge::failed(Tally& tally) const {
  if (rests_on_allowed_race()) return;
  const History& history = state_.history();
  const auto& [finding, rival, flags] = state_.mishap();
  const Step& last = state_.step(history.size());
  std::vector<EventId> ends{history.size()};
  Kind kind = last.edge != nullptr && last.edge->target->action.op == Op::assertion_failed ? Kind::assertion
                                                                                           : Kind::crash;
  if (finding != Finding::nothing) kind = Kind::crash;
  if (finding == Finding::race || finding == Finding::mixed_sizes) {
    if ((flags & Touch::was_atomic) != 0) throw Unhidden();
    ends.push_back(history.of_thread(rival.thread)[rival.events + (rival.location != none ? 1U : 0U)]);
    // Both write the critical section's data on entering. If the other need not have left, both are inside.
    const auto enters = [&](EventId id) {
      return state_.step(id).edge != nullptr && state_.step(id).edge->target->action.op == Op::critical;
    };
    const bool both_inside =
        enters(ends[0]) && enters(ends[1]) && history.causes(ends[0])[rival.thread] <= rival.events;
    kind = both_inside ? Kind::mutual_exclusion : Kind::data_race;
  }
  // Past a race, what a thread reads depends on steps that it does not depend on.
  tally.violation = schedule_of(
      state_, kind, settings_.allowed_races.empty() ? turns_up_to(state_, ends) : all_turns(state_));
}

Judge::Standing Judge::standing_of(ThreadId thread) const {
  const History& history = state_.history();
  const Node& place = *state_.place(thread);
  const Op op = place.action.op;
  if (op == Op::done) return Standing::done;
  const EventId last = history.last_of(thread);
  const Edge* const edge = state_.step(last).edge;
  if (edge == nullptr && op == Op::wait) return Standing::asleep;
  if (edge == nullptr)
    return history.position_of(history[last]) == history.latest(place.action.location) ? Standing::stuck
                                                                                       : Standing::behind;
  if (!edge->lap) return place.is_cut ? Standing::cut : Standing::stuck;
  return edge->lap->is_endless([&](LocationId location) { return state_.latest_value(location); })
             ? Standing::stuck
             : Standing::behind;
}

/// For a graph in which no thread is behind.
bool Judge::has_lock_cycle() const {
  const History& history = state_.history();
  LockHolders holders;
  for (EventId id = 1; id <= history.size(); ++id) {
    if (history[id].type == History::Type::write)
      holders.add(history[id].thread, state_.step(id).node->action);
  }
  std::vector<std::uint64_t> awaited(history.threads());
  for (ThreadId thread = 0; thread < history.threads(); ++thread) {
    const Node* const place = state_.place(thread);
    if (place != nullptr &&
        (place->action.op == Op::await_end ||
         (is_primitive(place->action.op) && state_.step(history.last_of(thread)).edge == nullptr)))
      awaited[thread] = holders.awaited_by(place->action);
  }
  return has_wait_cycle(awaited);
}

void Judge::ended(Tally& tally) const {
  const History& history = state_.history();
  bool has_quit = false;
  bool is_owed = false;
  bool is_behind = false;
  bool is_any_blocked = false;
  bool is_any_joining = false;
  std::vector<EventId> sleepers;
  for (ThreadId thread = 0; thread < history.threads(); ++thread) {
    const Node* const place = state_.place(thread);
    if (place == nullptr) continue;
    if (place->action.op == Op::done) {
      has_quit |= place->from != nullptr && place->from->source->action.op == Op::quit;
      continue;
    }
    if (place->is_cut)
      tally.cut_at = std::min(tally.cut_at, place->action.site == none ? 0 : place->action.site);
    const Standing standing = is_behind ? Standing::behind : standing_of(thread);
    if (standing == Standing::asleep) sleepers.push_back(history.last_of(thread));
    is_behind |= standing >= Standing::behind;
    is_any_joining |= place->action.op == Op::await_end;
    is_owed |= is_busy(place->action.phase);
    is_any_blocked |= is_primitive(place->action.op) || place->action.op == Op::wait;
  }
  std::optional<std::vector<Turn>> turns;
  if (!is_behind && !sleepers.empty()) {
    turns = turns_leaving_asleep(state_, sleepers);
    is_behind = !turns;
  }
  if (!is_behind && (has_quit || !is_owed) && (!(is_any_blocked || is_any_joining) || !has_lock_cycle())) {
    tally.leaves_blocked |= has_quit && is_any_blocked;
    completed(tally);
    return;
  }
  ++tally.abandoned;
  if (!is_behind && !tally.hang && !rests_on_allowed_race())
    tally.hang = schedule_of(state_, Kind::hang, turns ? *turns : all_turns(state_));
}

void Judge::completed(Tally& tally) const {
  ++tally.executions;
  if (on_complete) on_complete(state_);
  if (!settings_.require.no_leaks) return;
  std::vector<std::string_view> snapshots;
  for (ThreadId thread = 0; thread < state_.history().threads(); ++thread) {
    if (const Node* place = state_.place(thread)) snapshots.emplace_back(place->snapshot);
  }
  if (state_.tree().code().leaks(snapshots))
    tally.violation = schedule_of(state_, Kind::leak, all_turns(state_));
}

/// Whether a relaxed store follows the load, with no fence between, and is read by an event among `causes`.
bool Judge::escapes(EventId load, memory::Clock causes) const {
  const History& history = state_.history();
  const ThreadId thread = history[load].thread;
  for (unsigned index = history[load].index + 1U; index <= causes[thread]; ++index) {
    const History::Event& store = history[history.of_thread(thread)[index]];
    if (store.type == History::Type::fence) break;
    if (store.type != History::Type::write || store.is_silent || releases(store.order) ||
        store.location == history[load].location)
      continue;
    for (EventId reader = store.reader; reader != 0; reader = history[reader].reader) {
      if (history[reader].thread != thread && history.is_in(causes, reader)) return true;
    }
  }
  return false;
}

void Judge::wrote(Tally& tally) const {
  const History& history = state_.history();
  const EventId store = history.size();
  const memory::Clock causes = history.causes(store);
  const memory::Clock known = history.happens_before(store);
  for (const EventId id : history.accesses(history[store].location)) {
    const History::Event& load = history[id];
    if (load.type != History::Type::read || load.index <= known[load.thread] ||
        load.index >= causes[load.thread] || load.is_silent || acquires(load.order) || !escapes(id, causes))
      continue;
    tally.buffering = schedule_of(state_, Kind::data_race, turns_up_to(state_, {&store, 1}));
    return;
  }
}

}  // namespace turnstile::graphs
