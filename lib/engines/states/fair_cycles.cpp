#include "engines/states/fair_cycles.hpp"

#include <algorithm>
#include <optional>
#include <span>
#include <stdexcept>

#include "core/components.hpp"

namespace turnstile::states {

void FairCycles::Achieved::add(const Achieved& other) {
  stepped |= other.stepped;
  appended |= other.appended;
  dropped |= other.dropped;
  lagged |= other.lagged;
  entered |= other.entered;
}

FairCycles::FairCycles(const Graph& graph, const Graph::ArcTest& usable, bool needs_entry)
    : graph_(graph), needs_entry_(needs_entry), alive_(graph.arc_count()) {
  for (Vertex from = 0; from < graph.size(); ++from) {
    for (const Arc& arc : graph.arcs(from))
      alive_[graph.index_of(arc)] = !arc.move.has(Move::spurious) && usable(from, arc);
  }
  while (split()) {
  }
}

FairCycles::Achieved FairCycles::achieved_by(Vertex from, const Move& move) const {
  const std::uint32_t location = move.has(Move::appends) || move.has(Move::stale)
                                     ? 1U << (graph_.action(from, move.thread).location % 32)
                                     : 0;
  return {std::uint64_t{1} << move.thread, move.has(Move::appends) ? location : 0, move.dropped,
          move.has(Move::stale) ? location : 0, move.has(Move::enters)};
}

/// True if arcs were removed.
bool FairCycles::split() {
  component_ = components(
      graph_.size(), [&](Vertex vertex) { return graph_.arcs(vertex); },
      [&](Vertex /*from*/, const Arc& arc) { return static_cast<bool>(alive_[graph_.index_of(arc)]); });
  achieved_.assign(graph_.size(), {});
  for (Vertex from = 0; from < graph_.size(); ++from) {
    for (const Arc& arc : graph_.arcs(from)) {
      if (is_inside(from, arc)) achieved_[component_[from]].add(achieved_by(from, arc.move));
    }
  }
  bool removed = false;
  for (Vertex from = 0; from < graph_.size(); ++from) {
    const Achieved& all = achieved_[component_[from]];
    const std::uint32_t unfair = all.lagged & ~(all.appended & all.dropped);
    for (const Arc& arc : unfair == 0 ? std::span<const Arc>() : graph_.arcs(from)) {
      if (!is_inside(from, arc) || (achieved_by(from, arc.move).lagged & unfair) == 0) continue;
      alive_[graph_.index_of(arc)] = false;
      removed = true;
    }
  }
  return removed;
}

std::uint64_t FairCycles::must_step(Vertex vertex) const {
  std::uint64_t threads = 0;
  for (ThreadId thread = 0; thread < graph_.system().program().thread_count(); ++thread) {
    if (!is_resting(graph_.action(vertex, thread).phase) &&
        !graph_.system().is_asleep(graph_.state(vertex), thread))
      threads |= std::uint64_t{1} << thread;
  }
  return threads;
}

bool FairCycles::passes_through(Vertex vertex) const {
  const Achieved& all = achieved_[component_[vertex]];
  return (all.entered || !needs_entry_) && (must_step(vertex) & ~all.stepped) == 0;
}

std::vector<Move> FairCycles::cycle_from(Vertex start) const {
  const std::uint64_t threads = must_step(start);
  std::vector<Move> cycle;
  Achieved done;
  const auto is_needed = [&](const Achieved& more) {
    return (more.stepped & threads & ~done.stepped) != 0 || (needs_entry_ && more.entered && !done.entered) ||
           (done.lagged & ((more.appended & ~done.appended) | (more.dropped & ~done.dropped))) != 0;
  };
  const auto inside = [&](Vertex from, const Arc& arc) { return is_inside(from, arc); };
  for (Vertex at = start;;) {
    const bool is_complete = !is_needed(achieved_[component_[start]]);
    if (is_complete && at == start) return cycle;
    const auto is_goal = [&](Vertex from, const Arc& arc) {
      return is_complete ? arc.target == start : is_needed(achieved_by(from, arc.move));
    };
    const std::optional<Path> path = graph_.find_path({&at, 1}, inside, is_goal);
    if (!path) throw std::logic_error("a component is not strongly connected");
    for (const Move& move : path->moves) {
      done.add(achieved_by(at, move));
      cycle.push_back(move);
      at = std::ranges::find_if(graph_.arcs(at), [&](const Arc& arc) {
             return arc.move.thread == move.thread && arc.move.pick == move.pick &&
                    arc.move.flags == move.flags;
           })->target;
    }
  }
}

}  // namespace turnstile::states
