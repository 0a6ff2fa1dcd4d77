#include "engines/states/fair_cycles.hpp"

#include <algorithm>
#include <optional>
#include <span>
#include <stdexcept>

#include "core/components.hpp"

namespace turnstile::states {

void FairCycles::Achieved::add(const Move& move) {
  stepped |= std::uint64_t{1} << move.thread;
  entered |= move.has(Move::enters);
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

template <class Visit>
void FairCycles::for_each_inside(Visit visit) const {
  for (Vertex from = 0; from < graph_.size(); ++from) {
    for (const Arc& arc : graph_.arcs(from)) {
      if (is_inside(from, arc)) visit(from, arc);
    }
  }
}

/// True if arcs were removed.
bool FairCycles::split() {
  component_ = components(
      graph_.size(), [&](Vertex vertex) { return graph_.arcs(vertex); },
      [&](Vertex /*from*/, const Arc& arc) { return static_cast<bool>(alive_[graph_.index_of(arc)]); });
  achieved_.assign(graph_.size(), {});
  std::set<std::pair<std::uint32_t, Access>> unfair;  // With their components.
  for_each_inside([&](Vertex from, const Arc& arc) {
    achieved_[component_[from]].add(arc.move);
    if (arc.move.has(Move::lags)) unfair.emplace(component_[from], access_of(from, arc.move));
  });
  if (unfair.empty()) return false;
  for_each_inside([&](Vertex from, const Arc& arc) {
    if (arc.move.has(Move::keeps_up)) unfair.erase({component_[from], access_of(from, arc.move)});
  });
  for_each_inside([&](Vertex from, const Arc& arc) {
    if (arc.move.has(Move::lags) && unfair.contains({component_[from], access_of(from, arc.move)}))
      alive_[graph_.index_of(arc)] = false;
  });
  return !unfair.empty();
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
  std::set<Access> behind;
  std::set<Access> caught_up;
  const auto is_needed = [&](Vertex from, const Move& move) {
    return (((threads & ~done.stepped) >> move.thread) & 1U) != 0 ||
           (needs_entry_ && move.has(Move::enters) && !done.entered) ||
           (move.has(Move::keeps_up) && behind.contains(access_of(from, move)));
  };
  const auto inside = [&](Vertex from, const Arc& arc) { return is_inside(from, arc); };
  for (Vertex at = start;;) {
    const bool is_complete =
        (threads & ~done.stepped) == 0 && (done.entered || !needs_entry_) && behind.empty();
    if (is_complete && at == start) return cycle;
    const auto is_goal = [&](Vertex from, const Arc& arc) {
      return is_complete ? arc.target == start : is_needed(from, arc.move);
    };
    const std::optional<Path> path = graph_.find_path({&at, 1}, inside, is_goal);
    if (!path) throw std::logic_error("a component is not strongly connected");
    for (const Move& move : path->moves) {
      done.add(move);
      const Access access = access_of(at, move);
      if (move.has(Move::keeps_up)) caught_up.insert(access);
      if (move.has(Move::lags)) behind.insert(access);
      if (caught_up.contains(access)) behind.erase(access);
      cycle.push_back(move);
      at = std::ranges::find_if(graph_.arcs(at), [&](const Arc& arc) {
             return arc.move.thread == move.thread && arc.move.pick == move.pick &&
                    arc.move.flags == move.flags;
           })->target;
    }
  }
}

}  // namespace turnstile::states
