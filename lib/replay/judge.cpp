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
      return graph.emplace_back(
          memory::GraphEvent{event.choice.thread, type, event.action.location, event.order(), is_plain(op)});
    };
    if (op == Op::fence && event.order() != Order::relaxed) add(Type::fence);
    if (is_notify(op)) add(Type::other);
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
  // An interleaving is always allowed, and can be far too long for the cubic check.
  if (std::ranges::all_of(events, [](const Event& event) { return event.newer == none; })) return true;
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

}  // namespace turnstile::replay
