// States numbered in breadth-first order, with the moves between them. It is built by one thread, so whatever
// is read from it is the same for any number of jobs.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/budget.hpp"
#include "engines/states/system.hpp"

namespace turnstile::states {

using Vertex = std::uint32_t;

struct Arc {
  Vertex target = 0;
  Move move;
};

struct Path {
  Vertex start = 0;
  Vertex end = 0;
  std::vector<Move> moves;
};

class Graph {
 public:
  /// Without `keep_arcs` only the way to each state is kept.
  Graph(System& system, Budget& budget, Scope scope, bool keep_arcs);

  void add_roots(std::span<const Word> states);

  /// Expands the next state and returns its moves, failing ones included.
  std::span<const Move> expand_next();
  void expand_all(std::uint64_t cap = ~std::uint64_t{0});

  [[nodiscard]] const System& system() const { return system_; }
  [[nodiscard]] Expander& expander() { return *expander_; }
  [[nodiscard]] Gaps& gaps() { return expander_->gaps(); }
  [[nodiscard]] Vertex size() const { return static_cast<Vertex>(parents_.size()); }
  [[nodiscard]] Vertex expanded() const { return expanded_; }
  [[nodiscard]] const Word* state(Vertex vertex) const { return &states_[vertex * width_]; }
  [[nodiscard]] const Action& action(Vertex vertex, ThreadId thread) const {
    return system_.local(state(vertex), thread).action;
  }
  [[nodiscard]] Vertex find(const Word* state) const { return slots_[slot_of(state)]; }

  [[nodiscard]] std::span<const Arc> arcs(Vertex vertex) const {
    if (vertex >= expanded_) return {};
    return {arcs_.data() + first_arc_[vertex], first_arc_[vertex + 1] - first_arc_[vertex]};
  }
  [[nodiscard]] std::size_t arc_count() const { return arcs_.size(); }
  [[nodiscard]] std::size_t index_of(const Arc& arc) const {
    return static_cast<std::size_t>(&arc - arcs_.data());
  }

  /// A shortest way from the first root, if that is the only one.
  [[nodiscard]] std::vector<Move> moves_to(Vertex vertex) const;

  using ArcTest = std::function<bool(Vertex from, const Arc& arc)>;

  /// A shortest path from one of `starts` over usable arcs, whose last arc is a goal.
  [[nodiscard]] std::optional<Path> find_path(std::span<const Vertex> starts, const ArcTest& usable,
                                              const ArcTest& goal) const;

 private:
  [[nodiscard]] std::size_t slot_of(const Word* wanted) const;
  Vertex add(const Word* wanted, Arc back);

  System& system_;
  Budget& budget_;
  std::unique_ptr<Expander> expander_;
  Scope scope_;
  bool keep_arcs_;
  std::size_t width_;
  std::vector<Word> states_;
  std::vector<Vertex> slots_;
  std::vector<Arc> parents_;  // The target is where the move came from.
  std::vector<Arc> arcs_;
  std::vector<std::size_t> first_arc_{0};
  Vertex expanded_ = 0;
  Successors successors_;
};

}  // namespace turnstile::states
