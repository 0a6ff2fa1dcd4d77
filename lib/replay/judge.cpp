#include "replay/judge.hpp"

#include <algorithm>
#include <map>

namespace turnstile::replay {
namespace {

using Type = memory::GraphEvent::Type;

struct Translation {
  memory::Graph graph;
  std::vector<EventId> origin;
};

Translation translate(std::span<const Event> events) {
  Translation result;
  memory::Graph& graph = result.graph;
  std::vector<std::uint32_t> write_of(events.size(), none);
  std::map<LocationId, std::vector<std::uint32_t>> modification_order;
  for (EventId id = 0; id < events.size(); ++id) {
    const Event& event = events[id];
    const Op op = event.action.op;
    const auto add = [&](Type type) -> memory::GraphEvent& {
      result.origin.push_back(id);
      return graph.emplace_back(memory::GraphEvent{event.choice.thread, type, event.action.location,
                                                   event.order(), is_plain(op), false, none, 0,
                                                   is_silent(op, event.order())});
    };
    if (op == Op::fence && event.order() != Order::relaxed) add(Type::fence);
    if (is_notify(op)) add(Type::other);
    if (op >= Op::start && !is_primitive(op)) {
      write_of[id] = static_cast<std::uint32_t>(graph.size());
      add(Type::other).source = event.source == none ? none : write_of[event.source];
    }
    if (reads(op)) add(Type::read).source = event.source == none ? none : write_of[event.source];
    if (!event.writes) continue;
    write_of[id] = static_cast<std::uint32_t>(graph.size());
    add(Type::write).updates = reads(op);
    std::vector<std::uint32_t>& order = modification_order[event.action.location];
    order.insert(order.end() - static_cast<std::ptrdiff_t>(event.choice.detail), write_of[id]);
  }
  for (const auto& [location, order] : modification_order) {
    for (std::uint32_t rank = 0; rank < order.size(); ++rank) graph[order[rank]].rank = rank + 1;
  }
  return result;
}

}  // namespace

bool is_allowed(std::span<const Event> events) {
  // Steps that use the latest store keep a run allowed, and can be far too many for the cubic check.
  while (!events.empty() && events.back().newer == none) events = events.first(events.size() - 1);
  return is_consistent(translate(events).graph);
}

bool may_stay_asleep(std::span<const Event> events) {
  const auto notifies = [](const Event& event) { return is_notify(event.action.op); };
  if (std::ranges::none_of(events, &Event::sleeps) || std::ranges::none_of(events, notifies)) return true;
  const auto [graph, origin] = translate(events);
  std::vector<std::uint32_t> notifications;
  for (std::uint32_t at = 0; at < graph.size(); ++at) {
    if (notifies(events[origin[at]])) notifications.push_back(at);
  }
  const std::vector<std::uint32_t> known = latest_known(graph, notifications);
  const auto is_eligible = [&](std::uint32_t wait, std::size_t notification) {
    const std::uint32_t source = graph[wait].source;
    return graph[wait].location == graph[notifications[notification]].location &&
           (source == none ? 0 : graph[source].rank) < known[notification];
  };

  std::map<ThreadId, std::uint32_t> sleepers;  // With their waits.
  std::vector<std::uint32_t> taken_at(
      notifications.size());  // Not 0 for a notify_one that has done its duty.
  for (std::uint32_t at = 0, notification = 0; at < graph.size(); ++at) {
    const Event& event = events[origin[at]];
    if (event.sleeps) sleepers[graph[at].thread] = at;
    if (!notifies(event)) continue;
    std::erase_if(sleepers, [&](const auto& sleeper) {
      const bool is_woken = sleeper.first < 64 && ((event.choice.detail >> sleeper.first) & 1U) != 0;
      if (is_woken && event.action.op == Op::notify_one && is_eligible(sleeper.second, notification))
        taken_at[notification] = at;
      return is_woken;
    });
    ++notification;
  }
  for (const auto& [thread, wait] : sleepers) {
    for (std::size_t notification = 0; notification < notifications.size(); ++notification) {
      if (is_eligible(wait, notification) && taken_at[notification] <= wait) return false;
    }
  }
  return true;
}

std::optional<std::pair<EventId, EventId>> racing_pair(std::span<const Event> events) {
  const Translation translation = translate(events);
  const auto race = find_race(translation.graph);
  if (!race) return std::nullopt;
  return std::pair(translation.origin[race->first], translation.origin[race->second]);
}

bool are_unordered(std::span<const Event> events, const Party& earlier, const Party& later) {
  const auto [graph, origin] = translate(events.first(later.event + 1));
  std::uint32_t first = none;
  std::uint32_t second = none;
  for (std::uint32_t at = 0; at < graph.size(); ++at) {
    // A plain access is known only to those that know of its thread's next event.
    if (first == none && graph[at].thread == events[earlier.event].choice.thread &&
        origin[at] >= earlier.event + (earlier.is_plain ? 1 : 0))
      first = at;
    if (graph[at].thread == events[later.event].choice.thread) second = at;
  }
  return first == none || second == none || !is_ordered_before(graph, first, second);
}

std::optional<std::pair<EventId, EventId>> buffering_pair(std::span<const Event> events) {
  const Translation translation = translate(events);
  const auto race = find_load_buffering(translation.graph);
  if (!race) return std::nullopt;
  return std::pair(translation.origin[race->first], translation.origin[race->second]);
}

bool is_fair_to_all(const Execution& execution, std::span<const Event> loop) {
  for (ThreadId thread = 0; thread < execution.threads(); ++thread) {
    const Action& action = execution.pending(thread);
    const auto is_its_step = [&](const Event& event) { return event.choice.thread == thread; };
    const auto unblocks = [&](const Event& event) {
      return event.written && event.action.location == action.location && !blocks(action, {*event.written});
    };
    if (is_resting(action.phase) || execution.is_asleep(thread) || std::ranges::any_of(loop, is_its_step))
      continue;
    if (!execution.is_blocked(thread) || std::ranges::any_of(loop, unblocks)) return false;
  }
  return true;
}

}  // namespace turnstile::replay
