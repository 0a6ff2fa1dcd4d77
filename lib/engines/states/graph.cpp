#include "engines/states/graph.hpp"

#include <algorithm>

#include "engines/states/visited.hpp"

namespace turnstile::states {
namespace {

std::vector<Move> trace_back(const std::vector<Arc>& parents, Vertex& vertex) {
  std::vector<Move> moves;
  for (; parents[vertex].target != vertex; vertex = parents[vertex].target)
    moves.push_back(parents[vertex].move);
  std::ranges::reverse(moves);
  return moves;
}

/// Doubling a large vector takes its size again for a moment, which the memory limit must allow.
template <class T>
void make_room(std::vector<T>& items, std::size_t more, Budget& budget) {
  if (items.size() + more <= items.capacity()) return;
  if (items.size() > 100'000) budget.reserve(items.size() * sizeof(T));
  items.reserve(2 * (items.size() + more));
}

}  // namespace

Graph::Graph(System& system, Budget& budget, Scope scope, bool keep_arcs)
    : system_(system),
      budget_(budget),
      expander_(system.expander()),
      scope_(scope),
      keep_arcs_(keep_arcs),
      width_(system.width()),
      slots_(1024, none) {}

std::size_t Graph::slot_of(const Word* wanted) const {
  const auto is_wanted = [&](Vertex vertex) {
    for (std::size_t i = 0; i < width_; ++i) {
      if (state(vertex)[i] != wanted[i]) return false;
    }
    return true;
  };
  for (std::size_t slot = hash_state(wanted, width_) >> 28U;; ++slot) {
    slot &= slots_.size() - 1;
    if (slots_[slot] == none || is_wanted(slots_[slot])) return slot;
  }
}

Vertex Graph::add(const Word* wanted, Arc back) {
  if (parents_.size() * 2 > slots_.size()) {
    if (size() >= none / 2) throw Stopped("the state graph has more states than can be numbered");
    if (size() > 100'000) budget_.reserve(slots_.size() * 4 * sizeof(Vertex));
    slots_.assign(slots_.size() * 4, none);
    for (Vertex vertex = 0; vertex < size(); ++vertex) slots_[slot_of(state(vertex))] = vertex;
  }
  Vertex& vertex = slots_[slot_of(wanted)];
  if (vertex == none) {
    vertex = size();
    make_room(states_, width_, budget_);
    make_room(parents_, 1, budget_);
    for (std::size_t i = 0; i < width_; ++i) states_.push_back(wanted[i]);
    parents_.push_back(back);
  }
  return vertex;
}

void Graph::add_roots(std::span<const Word> states) {
  for (; !states.empty(); states = states.subspan(width_)) {
    if (size() % 4096 == 0) budget_.check();
    add(states.data(), {size(), {}});
  }
}

std::span<const Move> Graph::expand_next() {
  if (expanded_ % 256 == 0) budget_.check();
  expander_->expand(state(expanded_), scope_, successors_);
  for (std::size_t at = 0; at < successors_.states.size(); at += width_) {
    __builtin_prefetch(&slots_[(hash_state(&successors_.states[at], width_) >> 28U) & (slots_.size() - 1)]);
  }
  if (keep_arcs_) make_room(arcs_, successors_.moves.size(), budget_);
  for (std::size_t i = 0; i < successors_.moves.size(); ++i) {
    const Move& move = successors_.moves[i];
    if (move.fails()) continue;
    const Word* next = &successors_.states[i * width_];
    const Vertex target =
        std::equal(next, next + width_, state(expanded_)) ? expanded_ : add(next, {expanded_, move});
    if (keep_arcs_) arcs_.push_back({target, move});
  }
  if (keep_arcs_) first_arc_.push_back(arcs_.size());
  ++expanded_;
  return successors_.moves;
}

void Graph::expand_all(std::uint64_t cap) {
  while (expanded_ < size() && expanded_ < cap) expand_next();
}

std::vector<Move> Graph::moves_to(Vertex vertex) const { return trace_back(parents_, vertex); }

std::optional<Path> Graph::find_path(std::span<const Vertex> starts, const ArcTest& usable,
                                     const ArcTest& goal) const {
  std::vector<Arc> parents(size(), {none, {}});
  std::vector<Vertex> queue(starts.begin(), starts.end());
  for (const Vertex start : starts) parents[start].target = start;
  for (std::size_t next = 0; next < queue.size(); ++next) {
    if (next % 4096 == 0) budget_.check();
    const Vertex from = queue[next];
    for (const Arc& arc : arcs(from)) {
      if (!usable(from, arc)) continue;
      if (goal(from, arc)) {
        Path path{from, arc.target, {}};
        path.moves = trace_back(parents, path.start);
        path.moves.push_back(arc.move);
        return path;
      }
      if (parents[arc.target].target != none) continue;
      parents[arc.target] = {from, arc.move};
      queue.push_back(arc.target);
    }
  }
  return std::nullopt;
}

}  // namespace turnstile::states
