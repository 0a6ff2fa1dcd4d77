#include "engines/states/suspects.hpp"

#include <map>

namespace turnstile::states {
namespace {

bool is_atomic(const Action& action) { return is_ordered(action.op) && action.op != Op::fence; }

/// By location: the threads that read it, and those that write it.
std::vector<std::pair<std::uint64_t, std::uint64_t>> users_in(const automaton::Program& program) {
  std::vector<std::pair<std::uint64_t, std::uint64_t>> users(program.domains.size());
  for (ThreadId thread = 0; thread < program.thread_count(); ++thread) {
    for (const automaton::State& state : program.threads[thread]) {
      const Action& action = state.action;
      if (is_atomic(action) && reads(action.op)) users[action.location].first |= std::uint64_t{1} << thread;
      if (is_atomic(action) && may_write(action.op))
        users[action.location].second |= std::uint64_t{1} << thread;
    }
  }
  return users;
}

/// Walks on from the loads, up to fences, until `is_wanted` holds; returns that state and the load it came
/// from.
template <class Test>
std::optional<std::pair<automaton::StateId, automaton::StateId>> follow_loads(
    const automaton::Table& table, std::vector<automaton::StateId> open, Test is_wanted) {
  std::vector<automaton::StateId> origin(table.size(), none);
  for (const automaton::StateId load : open) origin[load] = load;
  while (!open.empty()) {
    const automaton::StateId from = open.back();
    open.pop_back();
    if (is_wanted(table[from])) return std::pair(origin[from], from);
    for (const automaton::Edge& edge : table[from].edges) {
      if (edge.target == none || origin[edge.target] != none || table[edge.target].action.op == Op::fence)
        continue;
      origin[edge.target] = origin[from];
      open.push_back(edge.target);
    }
  }
  return std::nullopt;
}

}  // namespace

Suspects find_suspects(const automaton::Program& program) {
  const auto users = users_in(program);
  Suspects suspects;
  for (ThreadId thread = 0; thread < program.thread_count(); ++thread) {
    const automaton::Table& table = program.threads[thread];
    const std::uint64_t others = ~(std::uint64_t{1} << thread);
    std::map<LocationId, std::vector<automaton::StateId>> loads;
    for (automaton::StateId id = 0; id < table.size(); ++id) {
      const auto& [action, orders] = std::tie(table[id].action, table[id].orders);
      const bool is_relaxed =
          !acquires(orders.success) || (is_compare(action.op) && !acquires(orders.failure));
      if (is_atomic(action) && reads(action.op) && is_relaxed &&
          (users[action.location].second & others) != 0)
        loads[action.location].push_back(id);
    }
    for (const auto& [location, states] : loads) {
      const auto found = follow_loads(table, states, [&, loaded = location](const automaton::State& state) {
        const Action& action = state.action;
        return is_atomic(action) && may_write(action.op) && !releases(state.orders.success) &&
               action.location != loaded && (users[action.location].first & others) != 0;
      });
      if (!found) continue;
      if (suspects.loads.empty())
        suspects.first = {table[found->first].action.site, table[found->second].action.site};
      suspects.loads.push_back({thread, location});
    }
  }
  return suspects;
}

}  // namespace turnstile::states
