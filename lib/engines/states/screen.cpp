#include "engines/states/screen.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "core/components.hpp"

namespace turnstile::states {
namespace {

constexpr std::size_t most_remembered = 100'000;
/// Screening a larger loop could cost more than searching it.
constexpr std::size_t largest_screened_loop = 2'000;

struct LoopEdge {
  std::uint32_t target;  // A number in the loop.
  LocationId location;
  automaton::ValueId read;
  automaton::ValueId written;
};
using LoopEdges = std::vector<std::vector<LoopEdge>>;
using Writes = std::set<std::pair<LocationId, automaton::ValueId>>;

/// Removes the edges that lie on no cycle, and adds what the others write.
void keep_cycles(LoopEdges& edges, Writes& writes) {
  const auto component = components(
      edges.size(), [&](std::uint32_t from) -> const auto& { return edges[from]; },
      [](std::uint32_t /*from*/, const LoopEdge& /*edge*/) { return true; });

  for (std::uint32_t from = 0; from < edges.size(); ++from) {
    std::erase_if(edges[from],
                  [&](const LoopEdge& edge) { return component[edge.target] != component[from]; });

    for (const LoopEdge& edge : edges[from]) {
      if (edge.written != none) writes.emplace(edge.location, edge.written);
    }
  }
}

LoopEdges edges_of(const automaton::Table& table, const std::vector<StateId>& places,
                   const std::vector<std::uint32_t>& numbers) {
  LoopEdges edges;
  for (const StateId from : places) {
    const automaton::State& state = table[from];
    std::vector<LoopEdge>& out = edges.emplace_back();
    // No weak compare-exchange fails spuriously for ever.
    for (automaton::Slot slot = reads(state.action.op) ? 1 : 0; slot < state.edges.size(); ++slot) {
      const automaton::Edge& edge = state.edges[slot];
      if (edge.target != none && stays_in_loop(table, from, edge.target))
        out.push_back(
            {numbers[edge.target], state.action.location, slot == 0 ? none : slot - 1, edge.writes});
    }
  }
  return edges;
}

}  // namespace

HangScreen::HangScreen(const System& system, Expander& expander)
    : system_(system), expander_(expander), values_(system.program().domains.size()) {
  for (const automaton::Table& table : system.program().threads) {
    std::vector<Loop>& loops = loops_.emplace_back(table.size());
    std::vector<std::uint32_t>& numbers = numbers_.emplace_back(table.size());
    for (StateId place = 0; place < table.size(); ++place) {
      const automaton::State& state = table[place];
      if (state.loop == none) continue;
      Loop& loop = loops[state.loop];
      numbers[place] = static_cast<std::uint32_t>(loop.places.size());
      loop.places.push_back(place);
      if (reads(state.action.op) && std::ranges::count(loop.reads, state.action.location) == 0)
        loop.reads.push_back(state.action.location);
    }
  }
}

void HangScreen::sift(std::vector<Word>& lingering, std::size_t first) {
  const std::size_t width = system_.width();
  std::size_t kept = first;
  for (std::size_t at = first; at < lingering.size(); at += width) {
    if (!passes(&lingering[at])) continue;
    for (std::size_t i = 0; i < width; ++i) lingering[kept++] = lingering[at + i];
  }
  lingering.resize(kept);
}

bool HangScreen::passes(const Word* state) {
  const ThreadId threads = system_.program().thread_count();
  expander_.latest_values(state, values_);
  current_.assign(threads, nullptr);
  key_.clear();
  for (ThreadId thread = 0; thread < threads; ++thread) {
    const std::uint32_t loop = system_.local(state, thread).loop;
    key_.push_back(loop);
    if (loop == none) continue;
    current_[thread] = &loops_[thread][loop];
    if (current_[thread]->places.size() > largest_screened_loop) return true;
    for (const LocationId location : current_[thread]->reads) key_.push_back(values_[location]);
  }
  if (known_.size() > most_remembered) known_.clear();
  auto known = known_.find(key_);
  if (known == known_.end()) known = known_.emplace(key_, survivors()).first;
  for (ThreadId thread = 0; thread < threads; ++thread) {
    const Action& action = system_.local(state, thread).action;
    if (!is_resting(action.phase) && action.op != Op::wait &&
        !known->second[thread][numbers_[thread][system_.local_field(thread).get(state)]])
      return false;
  }
  return true;
}

HangScreen::Survivors HangScreen::survivors() const {
  std::vector<LoopEdges> edges(current_.size());
  for (ThreadId thread = 0; thread < edges.size(); ++thread) {
    if (current_[thread] != nullptr)
      edges[thread] = edges_of(system_.program().threads[thread], current_[thread]->places, numbers_[thread]);
  }
  for (std::size_t removed = 1; removed != 0;) {
    Writes writes;
    for (LoopEdges& loop : edges) keep_cycles(loop, writes);
    const auto is_unreadable = [&](const LoopEdge& edge) {
      return edge.read != none && edge.read != values_[edge.location] &&
             !writes.contains({edge.location, edge.read});
    };
    removed = 0;
    for (LoopEdges& loop : edges) {
      for (std::vector<LoopEdge>& out : loop) removed += std::erase_if(out, is_unreadable);
    }
  }
  Survivors survivors(edges.size());
  for (ThreadId thread = 0; thread < edges.size(); ++thread) {
    for (const std::vector<LoopEdge>& out : edges[thread]) survivors[thread].push_back(!out.empty());
  }
  return survivors;
}

}  // namespace turnstile::states
