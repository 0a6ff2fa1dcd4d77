// The automata as a search sees them: fixed tables, with memory orders decided and equivalent nodes merged.
#pragma once

#include <cstdint>
#include <vector>

#include "automaton/automata.hpp"
#include "core/order_plan.hpp"

namespace turnstile::automaton {

using StateId = std::uint32_t;

struct State {
  Action action;
  ActionOrders orders;
  std::vector<Edge> edges;      // By slot. Empty if the thread goes no further.
  std::vector<NodeId> members;  // The nodes that it stands for.

  // States are merged only if these are equal too.
  NodeId identity = none;
  Slot missing = none;  // The unknown edge that it needs, whatever memory says; see reduce.hpp.

  // Set by mark_loops. A loop is a cycle of edges on which the thread does not enter.
  std::uint32_t loop = none;
  std::uint64_t loop_writes =
      0;  // A filter with a bit for each location that the loop writes, and maybe others.
};

/// State 0 is the start.
using Table = std::vector<State>;

struct Program {
  std::vector<Table> threads;
  std::vector<Domain> domains;
  bool weak = false;         // Some access is weaker than seq_cst.
  bool waits = false;        // Some thread calls `wait` or notifies.
  bool complete = true;      // Every edge is known.
  bool has_doorway = false;  // The subject marks its doorway itself.

  [[nodiscard]] ThreadId thread_count() const { return static_cast<ThreadId>(threads.size()); }
  [[nodiscard]] ValueId dead_value(LocationId location) const {
    return domains[location].id_of(std::nullopt);
  }
};

/// `with_marks` keeps apart states that differ only in what the fairness measures look at. `keep_open_apart`
/// does so for nodes that lack an edge, so that a search can say exactly whose edge it needs.
Program tabulate(const Automata& automata, OrderPlan& plan, bool with_marks, bool keep_open_apart);

/// Merges bisimilar states and drops unreachable ones. Stacks hold dead bytes; this is what removes them.
void minimise(Table& table);

void mark_loops(Table& table);

/// Whether a fair cycle without entries could pass through the state.
inline bool may_linger(const State& state) { return state.loop != none || is_resting(state.action.phase); }

inline bool stays_in_loop(const Table& table, StateId from, StateId to) {
  return table[from].loop != none && table[from].loop == table[to].loop;
}

}  // namespace turnstile::automaton
