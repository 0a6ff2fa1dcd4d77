#include "engines/graphs/witness.hpp"

#include <algorithm>

namespace turnstile::graphs {

std::vector<Turn> all_turns(const RunState& state) {
  std::vector<Turn> turns;
  for (EventId id = 1; id <= state.history().size(); ++id) turns.push_back({id});
  return turns;
}

std::vector<Turn> turns_up_to(const RunState& state, std::span<const EventId> ends) {
  const History& history = state.history();
  std::vector<Turn> turns = all_turns(state);
  std::erase_if(turns, [&](const Turn& turn) {
    return std::ranges::none_of(ends,
                                [&](EventId end) { return history.is_in(history.causes(end), turn.event); });
  });
  return turns;
}

Schedule schedule_of(const RunState& state, Kind kind, std::span<const Turn> turns) {
  const History& history = state.history();
  Schedule schedule{kind};
  std::vector<bool> is_done(history.size() + 1);
  for (const Turn& turn : turns) {
    const Step& step = state.step(turn.event);
    const History::Event& event = history[turn.event];
    const Action& action = step.node->action;
    const Outcome outcome = outcome_of(action, step.read, step.way);
    if (step.type == History::Type::read && (step.updates || blocks(action, outcome))) continue;
    Choice choice{event.thread, turn.woken, outcome.spurious, outcome.pick};
    if (step.type == History::Type::read || step.type == History::Type::write) {
      const std::span<const EventId> later =
          history.stores(event.location).subspan(turn.sleeps_at.value_or(history.position_of(event)) + 1);
      choice.detail = static_cast<std::uint64_t>(
          std::ranges::count_if(later, [&](EventId store) { return is_done[store]; }));
    }
    if (action.op == Op::choose) choice.detail = std::exchange(choice.pick, 0);
    schedule.choices.push_back(choice);
    if (turn.sleeps_at) continue;
    is_done[turn.event] = true;
    schedule.choices.insert(schedule.choices.end(), step.edge != nullptr ? step.edge->hidden_steps : 0,
                            {event.thread});
  }
  return schedule;
}

memory::Graph axiomatic_graph(const RunState& state) {
  using Type = memory::GraphEvent::Type;
  const History& history = state.history();
  memory::Graph graph;
  std::vector<std::uint32_t> numbers(history.size() + 1, none);
  const auto add = [&](EventId id) {
    const History::Event& event = history[id];
    const bool plain = is_plain(state.step(id).node->action.op);
    numbers[id] = static_cast<std::uint32_t>(graph.size());
    graph.push_back(
        {event.thread,
         std::array{Type::other, Type::read, Type::write, Type::fence}[static_cast<std::size_t>(event.type)],
         event.location, plain ? Order::relaxed : event.order, plain, event.is_update, numbers[event.source],
         event.position, event.is_silent});
  };
  // The two halves of an update must be neighbours.
  for (EventId id = 1; id <= history.size(); ++id) {
    if (history[id].is_update) add(history.of_thread(history[id].thread)[history[id].index - 1U]);
    if (history[id].is_update || !state.step(id).updates) add(id);
  }
  return graph;
}

}  // namespace turnstile::graphs
