#include "automaton/program.hpp"

#include "core/components.hpp"

namespace turnstile::automaton {
namespace {

State state_for(const Node& node, const Program& program, const std::vector<StateId>& state_of) {
  State state{.action = node.action};
  const Op op = node.action.op;
  if (op == Op::done || is_fatal(op)) return state;
  state.edges = node.edges;
  state.edges.resize(reads(op) ? 1 + program.domains[node.action.location].values.size() : 1);
  for (Edge& edge : state.edges) {
    if (edge.target != none) edge.target = state_of[edge.target];
  }
  return state;
}

bool lacks_edge(const State& state, const Program& program) {
  const Op op = state.action.op;
  for (Slot slot = 0; slot < state.edges.size(); ++slot) {
    const bool possible = slot == 0 ? !reads(op) || op == Op::compare_exchange_weak
                                    : program.domains[state.action.location].values[slot - 1].has_value();
    if (possible && state.edges[slot].target == none) return true;
  }
  return false;
}

}  // namespace

Program tabulate(const Automata& automata, OrderPlan& plan, bool with_marks, bool keep_open_apart) {
  Program program{.threads = std::vector<Table>(automata.code().threads()), .domains = automata.domains()};
  const std::vector<Node>& nodes = automata.nodes();
  std::vector<StateId> state_of;
  state_of.reserve(nodes.size());
  std::vector<StateId> counts(program.threads.size());
  for (const Node& node : nodes) state_of.push_back(counts[node.thread]++);

  for (NodeId id = 0; id < nodes.size(); ++id) {
    State& state = program.threads[nodes[id].thread].emplace_back(state_for(nodes[id], program, state_of));
    Action& action = state.action;
    state.members = {id};
    state.orders = plan.orders_of(action);
    if (action.op == Op::fence && state.orders.success == Order::relaxed) action.op = Op::nothing;
    program.weak |= is_weak(action.op, state.orders);
    program.waits |= action.op == Op::wait || is_notify(action.op);
    if (lacks_edge(state, program)) {
      program.complete = false;
      if (keep_open_apart) state.identity = id;
    }
    program.has_doorway |= action.past_doorway;
    if (!with_marks) action.has_written = action.past_doorway = false;
  }
  for (Table& table : program.threads) {
    minimise(table);
    mark_loops(table);
  }
  return program;
}

void mark_loops(Table& table) {
  const auto keep = [&](StateId /*from*/, const Edge& edge) {
    return edge.target != none && table[edge.target].action.phase != Phase::critical;
  };
  const auto component = components(
      table.size(), [&](StateId state) -> const std::vector<Edge>& { return table[state].edges; }, keep);
  std::vector<bool> cyclic(table.size());
  std::vector<std::uint64_t> writes(table.size());
  for (StateId id = 0; id < table.size(); ++id) {
    // A thread may sleep in a wait for ever without taking any edge.
    if (table[id].action.op == Op::wait) cyclic[component[id]] = true;
    for (const Edge& edge : table[id].edges) {
      if (!keep(id, edge) || component[edge.target] != component[id]) continue;
      cyclic[component[id]] = true;
      if (edge.writes != none) writes[component[id]] |= std::uint64_t{1} << (table[id].action.location % 64);
    }
  }
  for (StateId id = 0; id < table.size(); ++id) {
    table[id].loop = cyclic[component[id]] ? component[id] : none;
    table[id].loop_writes = writes[component[id]];
  }
}

}  // namespace turnstile::automaton
