#include "diagram/diagram.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "automaton/builder.hpp"
#include "replay/names.hpp"
#include "support/error.hpp"

namespace turnstile::diagram {
namespace {

using automaton::Edge;
using automaton::State;
using automaton::ValueId;

constexpr std::size_t most_states = 2000;

class Drawer {
 public:
  Drawer(const runtime::Machine& machine, const automaton::Program& program)
      : machine_(machine), program_(program), names_(machine, actions_of(program)) {}

  StateMachine draw(ThreadId thread) {
    const automaton::Table& table = program_.threads[thread];
    if (table.size() > most_states)
      reject("{} has {} states, too many to draw; use fewer processes or rounds",
             machine_.name_of_thread(thread), table.size());
    StateMachine drawn{machine_.name_of_thread(thread), {}, {}};
    for (std::uint32_t id = 0; id < table.size(); ++id) {
      drawn.states.push_back(state_label(table[id].action, id));
      add_transitions(table[id], id, drawn.transitions);
    }
    // All edges that were left unknown lead to one last state.
    for (Transition& transition : drawn.transitions) {
      if (transition.to != none) continue;
      if (drawn.states.size() == table.size()) drawn.states.emplace_back("and so on");
      transition.to = static_cast<std::uint32_t>(table.size());
    }
    return drawn;
  }

 private:
  static std::vector<Action> actions_of(const automaton::Program& program) {
    std::vector<Action> actions;
    for (const automaton::Table& table : program.threads) {
      for (const State& state : table) actions.push_back(state.action);
    }
    return actions;
  }

  [[nodiscard]] std::string state_label(const Action& action, std::uint32_t id) const {
    if (action.op == Op::refusal) return "cannot be modelled";
    if (is_fatal(action.op))
      return fmt::format("{}: {}", action.op == Op::crash ? "crash" : "assertion fails",
                         machine_.catalogue().message(action.operand));
    if (action.phase == Phase::critical) return "critical section";
    if (action.phase == Phase::idle) return "remainder";
    return action.op == Op::done ? "end" : std::to_string(id);
  }

  [[nodiscard]] std::string value(LocationId location, ValueId id) const {
    return names_.value(location, program_.domains[location].values[id]);
  }

  [[nodiscard]] std::string condition(LocationId location, const std::vector<ValueId>& held) const {
    std::vector<std::string> among;
    std::vector<std::string> others;
    const auto& values = program_.domains[location].values;
    for (ValueId id = 0; id < values.size(); ++id) {
      if (values[id]) (std::ranges::count(held, id) != 0 ? among : others).push_back(value(location, id));
    }
    const std::string& name = names_.location(location);
    if (among.size() == 1) return fmt::format("{} = {}", name, among[0]);
    if (others.empty()) return "any " + name;
    if (others.size() == 1) return fmt::format("{} ≠ {}", name, others[0]);
    const bool lists_others = others.size() < among.size();
    return fmt::format("{} {} {{{}}}", name, lists_others ? "∉" : "∈",
                       fmt::join(lists_others ? others : among, ", "));
  }

  [[nodiscard]] std::string effect(const Action& action, const Edge& edge) const {
    if (action.op == Op::critical) return "";
    if (action.op == Op::exit || !has_location(action.op)) return fmt::format("⇒ {}", name_of(action.op));
    const std::string& name = names_.location(action.location);
    if (is_notify(action.op) || action.op == Op::destroy)
      return fmt::format("⇒ {} {}", name_of(action.op), name);
    return edge.writes == none ? "⇒" : fmt::format("⇒ {} = {}", name, value(action.location, edge.writes));
  }

  void add_transitions(const State& state, std::uint32_t id, std::vector<Transition>& transitions) const {
    const Action& action = state.action;
    if (state.edges.empty()) return;
    if (!reads(action.op)) transitions.push_back({id, state.edges[0].target, effect(action, state.edges[0])});
    if (action.op == Op::compare_exchange_weak)
      transitions.push_back({id, state.edges[0].target, "spurious failure ⇒"});
    std::map<std::pair<std::uint32_t, ValueId>, std::vector<ValueId>> groups;
    for (ValueId read = 0; read + 1 < state.edges.size(); ++read) {
      if (program_.domains[action.location].values[read])
        groups[{state.edges[1 + read].target, state.edges[1 + read].writes}].push_back(read);
    }
    for (const auto& [edge, held] : groups) {
      transitions.push_back({id, edge.first,
                             fmt::format("{} {}", condition(action.location, held),
                                         effect(action, {edge.first, edge.second}))});
    }
  }

  const runtime::Machine& machine_;
  const automaton::Program& program_;
  replay::Names names_;
};

}  // namespace

std::vector<StateMachine> extract(const seam::Subject& subject, Settings settings, Budget& budget) {
  std::vector<StateMachine> machines;
  for (; machines.empty(); settings.rounds = 1) {
    try {
      runtime::Machine machine(subject, settings, Mode::isolated);
      const automaton::Program program = automaton::Builder(machine, settings, budget).build(0);
      if (!program.complete && settings.rounds == unlimited) continue;
      Drawer drawer(machine, program);
      for (ThreadId thread = 0; thread < machine.threads(); ++thread) machines.push_back(drawer.draw(thread));
    } catch (const runtime::SharingNeeded& need) {
      reject("{}, so its threads cannot be drawn apart", need.what());
    }
  }
  return machines;
}

}  // namespace turnstile::diagram
