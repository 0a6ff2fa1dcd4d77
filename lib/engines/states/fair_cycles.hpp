// Finds the cycles that a fair run can go round for ever.
//
// Every thread must step in the cycle unless it is at rest or asleep. No weak compare-exchange fails
// spuriously. A thread that lags on a location must also catch up on it, so that it stays behind no store
// for ever. Arcs that break these rules are removed and the components split again until nothing changes.
#pragma once

#include <cstdint>
#include <set>
#include <utility>
#include <vector>

#include "engines/states/graph.hpp"

namespace turnstile::states {

class FairCycles {
 public:
  /// Considers the arcs that pass `usable`. With `needs_entry` somebody must enter in the cycle.
  FairCycles(const Graph& graph, const Graph::ArcTest& usable, bool needs_entry);

  [[nodiscard]] bool passes_through(Vertex vertex) const;

  /// A fair cycle from a vertex that has one. Empty if every thread is at rest or asleep.
  [[nodiscard]] std::vector<Move> cycle_from(Vertex start) const;

 private:
  /// What the arcs of a cycle, or of a whole component, achieve between them.
  struct Achieved {
    std::uint64_t stepped = 0;
    bool entered = false;

    void add(const Move& move);
  };
  using Access = std::pair<ThreadId, LocationId>;

  [[nodiscard]] Access access_of(Vertex from, const Move& move) const {
    return {move.thread, graph_.action(from, move.thread).location};
  }
  template <class Visit>
  void for_each_inside(Visit visit) const;
  [[nodiscard]] bool is_inside(Vertex from, const Arc& arc) const {
    return alive_[graph_.index_of(arc)] && component_[from] == component_[arc.target];
  }
  [[nodiscard]] std::uint64_t must_step(Vertex vertex) const;
  bool split();

  const Graph& graph_;
  bool needs_entry_;
  std::vector<bool> alive_;
  std::vector<std::uint32_t> component_;
  std::vector<Achieved> achieved_;
};

}  // namespace turnstile::states
