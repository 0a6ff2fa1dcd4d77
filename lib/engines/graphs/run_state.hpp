// One execution graph, together with the memory and the thread positions that go with it. Steps are applied
// and taken back at its end; the list of steps may run ahead of what is applied, so that it can be applied
// again.
#pragma once

#include <cstring>
#include <vector>

#include "engines/graphs/laps.hpp"
#include "memory/history.hpp"

namespace turnstile::graphs {

using memory::History;
using EventId = History::Id;

/// An update is two steps, a read and a write. Step i is event i + 1.
struct Step {
  Node* node = nullptr;
  Edge* edge = nullptr;     // Null if the thread is blocked, or has its write still to make.
  std::uint64_t stamp = 0;  // When it was added. A read that is revisited keeps its stamp.
  Value read = 0;
  Value written = 0;
  std::uint32_t position = 0;  // Among the stores before it in the list: the one that it reads or follows.
  History::Type type = History::Type::other;
  std::uint8_t way = 0;
  bool updates = false;  // Either half.
  std::uint32_t accesses_before = 0;
  std::uint32_t words_before = 0;
};

/// Whether the thread stays at its action after this read.
inline bool waits_on(const Action& action, Outcome read) {
  return action.op == Op::wait ? read.value == action.operand
                               : is_primitive(action.op) && blocks(action, read);
}

class RunState {
 public:
  /// Something that the last step applied has run into.
  struct Mishap {
    memory::Races::Finding finding = memory::Races::Finding::nothing;
    memory::Races::Access rival;
    std::uint8_t flags = 0;  // Of both accesses.
  };

  RunState(Tree& tree, Laps& laps, Usages& usages, memory::Races& races);
  RunState(const RunState&) = delete;
  RunState& operator=(const RunState&) = delete;
  ~RunState() { undo_to(0); }

  /// Empties the graph and puts the first threads at their roots.
  void start();
  /// Appends a step and runs its thread on to the next action. False if there is a mishap.
  bool add(const Step& step);
  /// Makes the list end, and the graph with it, after `count` steps.
  void seek(std::size_t count);
  /// Takes steps back without dropping them from the list.
  void undo_to(std::size_t count);

  [[nodiscard]] const History& history() const { return history_; }
  [[nodiscard]] History& history() { return history_; }
  [[nodiscard]] std::vector<Step>& steps() { return steps_; }
  [[nodiscard]] const Step& step(EventId id) const { return steps_[id - 1]; }
  [[nodiscard]] const Mishap& mishap() const { return mishap_; }
  [[nodiscard]] const Tree& tree() const { return tree_; }
  [[nodiscard]] const memory::Races& races() const { return races_; }

  /// Null if the thread has not started.
  [[nodiscard]] Node* place(ThreadId thread) const { return places_[thread]; }
  /// None if no thread can move. It depends on the graph alone.
  [[nodiscard]] ThreadId next_thread() const {
    if (halfway_ != 0) return static_cast<ThreadId>(std::countr_zero(halfway_));
    if (ready_ != 0) return static_cast<ThreadId>(std::countr_zero(ready_));
    for (std::uint64_t rest = joining_; rest != 0; rest &= rest - 1) {
      const auto thread = static_cast<ThreadId>(std::countr_zero(rest));
      if (has_ended(static_cast<ThreadId>(places_[thread]->action.operand))) return thread;
    }
    return none;
  }
  [[nodiscard]] bool is_halfway(ThreadId thread) const { return ((halfway_ >> thread) & 1U) != 0; }
  [[nodiscard]] bool has_ended(ThreadId thread) const { return ((ended_ >> thread) & 1U) != 0; }

  [[nodiscard]] unsigned size_of(LocationId location) const { return homes_[location].size; }
  /// The latest value is always in memory, where a plain write may have replaced it.
  [[nodiscard]] Value latest_value(LocationId location) const {
    const Home& home = homes_[location];
    if (home.bits == 0) return read_unusual(location);
    return (word_at(home.word) >> home.shift) & home.bits;
  }
  [[nodiscard]] Value value_at(LocationId location, std::uint32_t position) const {
    if (position == history_.latest(location)) return latest_value(location);
    return position == 0 ? homes_[location].initial : values_[history_.stores(location)[position]];
  }

 private:
  struct Home {
    std::uintptr_t word = 0;
    Value bits = 0;  // 0 unless it lies within one word.
    unsigned shift = 0;
    unsigned size = 0;
    Value initial = 0;
  };

  template <bool IsNew>
  void apply(Step& step);
  template <bool IsNew>
  void add_event(Step& step, const Node& node);
  template <bool IsNew>
  void take_edge(Edge& edge, ThreadId thread);
  template <bool IsNew>
  void access_atomic(const Node& node, bool writes);
  void write(const Step& step, LocationId location);
  void put_latest(LocationId location, Value value);
  [[nodiscard]] Value read_unusual(LocationId location) const;
  void move_to(ThreadId thread, Node* node, bool can_move);
  void note(memory::Races::Finding finding, std::uint8_t flags);
  void make_room(ThreadId threads);
  // rivals.cpp
  [[nodiscard]] bool is_alone(ThreadId thread) const;
  template <class Visit>
  void for_each_unknown_cause(ThreadId thread, Visit visit) const;
  void meet_laps(ThreadId thread, WordId word, Use use);
  void note_contention(const Step& step);
  void note_atomic(Node& node, bool writes);
  void note_plain(Edge& edge);

  Tree& tree_;
  Laps& laps_;
  Usages& usages_;
  memory::Races& races_;
  History history_;
  std::vector<Step> steps_;
  std::vector<Value> values_;  // By event, of stores that are not the latest.
  std::vector<Home> homes_;
  std::vector<std::pair<std::uintptr_t, Value>> old_words_;
  std::array<Node*, 64> places_{};
  std::array<EventId, 64> spawns_{};
  std::uint64_t ready_ = 0;
  std::uint64_t halfway_ = 0;
  std::uint64_t joining_ = 0;
  std::uint64_t ended_ = 0;
  Mishap mishap_;
};

}  // namespace turnstile::graphs
