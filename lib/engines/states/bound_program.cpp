#include "engines/states/bound_program.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "core/budget.hpp"
#include "core/components.hpp"
#include "memory/operations.hpp"

namespace turnstile::states {

using automaton::StateId;

BoundProgram::BoundProgram(const automaton::Program& program, const memory::Shape::Options& options)
    : places_(places_of(program)), shape_(operations(), memory::dead_values(program.domains), options) {
  if (!options.sequential) find_futures(program);
  constexpr std::size_t most = 32'000;  // What the encoding of a memory has room for.
  const auto is_too_large = [](const automaton::Domain& domain) { return domain.values.size() > most; };
  if (shape_.futures.size() > most || program.domains.size() > most ||
      std::ranges::any_of(program.domains, is_too_large)) {
    throw Stopped("the subject has more locations or values than the C++ model can number");
  }
}

std::vector<std::vector<BoundProgram::Place>> BoundProgram::places_of(const automaton::Program& program) {
  std::vector<std::vector<Place>> places;
  for (const automaton::Table& table : program.threads) {
    std::vector<Place>& row = places.emplace_back();
    for (const automaton::State& state : table) {
      const automaton::State* event = &state;
      for (std::size_t hops = 0;
           hops < table.size() && event->action.op == Op::nothing && event->edges[0].target != none; ++hops) {
        event = &table[event->edges[0].target];
      }
      row.push_back(
          {memory::operation_of(state.action, state.orders, program.domains), event->action.location});
    }
  }
  return places;
}

std::vector<std::set<memory::Operation>> BoundProgram::operations() const {
  std::vector<std::set<memory::Operation>> all(places_.size());
  for (std::size_t thread = 0; thread < places_.size(); ++thread) {
    for (const Place& place : places_[thread]) all[thread].insert(place.operation);
  }
  return all;
}

void BoundProgram::find_futures(const automaton::Program& program) {
  std::map<memory::Future, std::uint32_t> ids{{shape_.no_future(), 0}};
  for (ThreadId thread = 0; thread < program.thread_count(); ++thread) {
    const automaton::Table& table = program.threads[thread];
    const auto component = components(
        table.size(), [&](StateId id) -> const auto& { return table[id].edges; },
        [](StateId /*from*/, const automaton::Edge& edge) { return edge.target != none; });
    std::vector<StateId> order(table.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](StateId id) { return component[id]; });
    std::vector<memory::Future> futures(table.size(), shape_.no_future());
    for (const StateId id : order) {
      memory::Future& future = futures[component[id]];
      future.include(shape_.future_of(thread, operation(thread, id)));
      for (const automaton::Edge& edge : table[id].edges) {
        if (edge.target != none) future.include(futures[component[edge.target]]);
      }
    }
    for (const StateId id : order) {
      const auto [entry, is_new] = ids.try_emplace(futures[component[id]], shape_.futures.size());
      if (is_new) shape_.futures.push_back(entry->first);
      places_[thread][id].future = entry->second;
    }
  }
}

memory::Memory BoundProgram::initial_memory() const {
  std::vector<std::uint32_t> futures;
  futures.reserve(places_.size());
  for (const std::vector<Place>& row : places_) futures.push_back(row[0].future);
  return {shape_, std::move(futures)};
}

void BoundProgram::pass(memory::Memory& memory, ThreadId thread, StateId from, StateId to) const {
  const memory::Operation& done = operation(thread, from);
  const Place& next = places_[thread][to];
  memory.prepare_next(
      thread, done.op == Op::nothing || (done.location != none && done.location == next.next_location),
      next.future);
}

}  // namespace turnstile::states
