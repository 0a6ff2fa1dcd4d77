#include "automaton/reduce.hpp"

#include <algorithm>
#include <map>
#include <optional>

namespace turnstile::automaton {
namespace {

/// Who does what to a location: nobody (none), one thread, or several.
struct Sharing {
  static constexpr ThreadId several = none - 1;
  ThreadId writer = none;
  ThreadId user = none;
  bool special = false;  // Waited on, weakly compared, or with a lifetime: the memory must keep track of it.
};

std::vector<Sharing> sharing_in(const Program& program) {
  std::vector<Sharing> sharing(program.domains.size());
  for (ThreadId thread = 0; thread < program.thread_count(); ++thread) {
    const auto add = [&](ThreadId& who) { who = who == none || who == thread ? thread : Sharing::several; };
    for (const State& state : program.threads[thread]) {
      const Op op = state.action.op;
      if (!has_location(op)) continue;
      Sharing& entry = sharing[state.action.location];
      add(entry.user);
      if (may_write(op)) add(entry.writer);
      entry.special |= op == Op::wait || op == Op::compare_exchange_weak || is_notify(op) ||
                       is_lifetime(op) || program.dead_value(state.action.location) != none;
    }
  }
  return sharing;
}

void silence(State& state, StateId target) {
  const Action old = state.action;
  state.action = {.op = Op::nothing,
                  .phase = old.phase,
                  .has_written = old.has_written,
                  .past_doorway = old.past_doorway};
  state.orders = {};
  state.edges = {{target}};
}

class Folder {
 public:
  Folder(const Program& program, const std::vector<Sharing>& sharing, ThreadId thread)
      : table_(program.threads[thread]),
        sharing_(sharing),
        thread_(thread),
        weak_(program.weak || program.waits),
        index_(sharing.size(), none) {
    std::uint32_t owned = 0;
    for (std::size_t location = 0; location < sharing.size(); ++location) {
      const Sharing& entry = sharing[location];
      if (!entry.special && (entry.writer == thread || entry.writer == none)) index_[location] = owned++;
    }
    reach(0, std::vector<ValueId>(owned));
  }

  /// The product of the table with the values of the thread's own locations, unless that is too large.
  std::optional<Table> fold() {
    Table folded;
    while (folded.size() < keys_.size()) {
      if (keys_.size() > (16 * table_.size()) + 1000) return std::nullopt;
      const auto& [state, values] = *keys_[folded.size()];
      folded.push_back(fold_state(table_[state], values));
    }
    return folded;
  }

 private:
  using Key = std::pair<StateId, std::vector<ValueId>>;

  StateId reach(StateId state, std::vector<ValueId> values) {
    const auto [entry, is_new] =
        ids_.try_emplace({state, std::move(values)}, static_cast<StateId>(keys_.size()));
    if (is_new) keys_.push_back(&entry->first);
    return entry->second;
  }

  State fold_state(State state, const std::vector<ValueId>& values) {
    const Op op = state.action.op;
    const std::uint32_t own = has_location(op) ? index_[state.action.location] : none;
    const bool is_known_read = own != none && reads(op);
    if (is_known_read)
      std::fill(state.edges.begin() + 1, state.edges.end(), Edge(state.edges[1 + values[own]]));
    if (is_known_read && state.edges.back().target == none) state.missing = 1 + values[own];
    for (Edge& edge : state.edges) {
      if (edge.target == none) continue;
      std::vector<ValueId> after = values;
      if (own != none && edge.writes != none) after[own] = edge.writes;
      edge.target = reach(edge.target, std::move(after));
    }
    if (own != none && state.edges.back().target != none && is_unobservable(state, values[own]))
      silence(state, state.edges.back().target);
    return state;
  }

  [[nodiscard]] bool is_unobservable(const State& state, ValueId current) const {
    const Op op = state.action.op;
    if (weak_ && state.orders.success == Order::seq_cst) return false;
    if (sharing_[state.action.location].user == thread_ || op == Op::load || op == Op::read) return true;
    return !weak_ && op == Op::store && state.edges[0].writes == current;
  }

  const Table& table_;
  const std::vector<Sharing>& sharing_;
  ThreadId thread_;
  bool weak_;
  std::vector<std::uint32_t> index_;
  std::map<Key, StateId> ids_;
  std::vector<const Key*> keys_;
};

/// Under sequential consistency: fences, the critical section's own access, and reads that decide nothing.
void silence_idle_steps(Table& table, const std::vector<Sharing>& sharing) {
  for (State& state : table) {
    const Op op = state.action.op;
    if (state.edges.empty() || state.edges.back().target == none) continue;
    const bool decides_nothing = op == Op::load && !sharing[state.action.location].special &&
                                 std::all_of(state.edges.begin() + 1, state.edges.end(),
                                             [&](const Edge& edge) { return edge == state.edges.back(); });
    if (decides_nothing || op == Op::fence || op == Op::critical) silence(state, state.edges.back().target);
  }
}

bool changes_marks(const Action& from, const Action& to) {
  const auto is_queued = [](const Action& action) {
    return action.phase == Phase::trying && action.past_doorway;
  };
  return to.phase == Phase::critical || from.has_written != to.has_written ||
         is_queued(from) != is_queued(to);
}

void skip_silent_steps(Table& table, bool keeps_marks) {
  const auto is_marker = [&](StateId id) {
    return table[id].action.phase == Phase::idle || table[id].action.phase == Phase::critical;
  };
  const auto is_silent = [&](StateId id) {
    const State& state = table[id];
    return state.action.op == Op::nothing && state.edges[0].target != none &&
           !(keeps_marks && changes_marks(state.action, table[state.edges[0].target].action));
  };
  for (State& state : table) {
    for (Edge& edge : state.edges) {
      // The bound ends a cycle of silent steps, which must stay: it is a hang.
      for (int skipped = 0;
           skipped < 64 && edge.target != none && is_silent(edge.target) && !is_marker(edge.target);
           ++skipped) {
        edge.target = table[edge.target].edges[0].target;
      }
    }
  }
  // A state that the properties look at stays, but it can take over the action of the next one.
  for (StateId id = 0; id < table.size(); ++id) {
    if (!is_silent(id) || !is_marker(id)) continue;
    const StateId next = table[id].edges[0].target;
    const Op op = table[next].action.op;
    if (is_marker(next) || !is_ordered(op) || op == Op::wait) continue;
    const Phase phase = table[id].action.phase;
    table[id] = table[next];
    table[id].action.phase = phase;
  }
}

}  // namespace

Program reduce(const Program& program, bool keeps_marks) {
  Program reduced = program;
  const std::vector<Sharing> sharing = sharing_in(program);
  for (ThreadId thread = 0; thread < program.thread_count(); ++thread) {
    Table& table = reduced.threads[thread];
    if (auto folded = Folder(program, sharing, thread).fold()) table = std::move(*folded);
    // The search tells sites apart only to name them.
    for (State& state : table) {
      state.action.site = state.action.failure_site = none;
      if (!keeps_marks) state.action.has_written = state.action.past_doorway = false;
    }
    for (std::size_t before = 0; before != table.size();) {
      before = table.size();
      if (!program.weak && !program.waits) silence_idle_steps(table, sharing);
      skip_silent_steps(table, keeps_marks);
      minimise(table);
    }
    mark_loops(table);
  }
  return reduced;
}

}  // namespace turnstile::automaton
