#include "engines/states/transactions.hpp"

#include <algorithm>
#include <utility>

#include "memory/operations.hpp"

namespace turnstile::states {
namespace {

bool loads(const Action& action) { return reads(action.op) && !is_plain(action.op); }
bool stores(const Action& action, const automaton::Edge& edge) {
  return edge.writes != none && !is_plain(action.op);
}

/// Adds pauses until each cycle of edges that pass `is_kept` has one.
template <class Test>
void cut_cycles(const automaton::Table& table, Test is_kept, std::vector<bool>& pauses) {
  enum class Visit : std::uint8_t { none, open, closed };
  std::vector<Visit> visits(table.size());
  std::vector<std::pair<StateId, std::size_t>> path;
  for (StateId root = 0; root < table.size(); ++root) {
    if (visits[root] == Visit::none) path.emplace_back(root, 0);
    while (!path.empty()) {
      const auto [from, slot] = path.back();
      ++path.back().second;
      visits[from] = slot < table[from].edges.size() ? Visit::open : Visit::closed;
      if (visits[from] == Visit::closed) {
        path.pop_back();
        continue;
      }
      const automaton::Edge& edge = table[from].edges[slot];
      if (edge.target == none || pauses[edge.target] || !is_kept(table[from].action, edge)) continue;
      if (visits[edge.target] == Visit::open) pauses[edge.target] = true;
      if (visits[edge.target] == Visit::none) path.emplace_back(edge.target, 0);
    }
  }
}

/// A cycle with both a load and a store pauses between them by itself.
std::vector<bool> pauses_in(const automaton::Table& table) {
  std::vector<bool> pauses;
  for (const automaton::State& state : table)
    pauses.push_back(state.edges.empty() || state.action.phase == Phase::idle);
  cut_cycles(
      table, [](const Action& action, const automaton::Edge& edge) { return !stores(action, edge); }, pauses);
  cut_cycles(
      table, [](const Action& action, const automaton::Edge& /*edge*/) { return !loads(action); }, pauses);
  return pauses;
}

}  // namespace

bool allows_transactions(const Program& program, const memory::Shape& shape) {
  return !shape.options.sequential && !shape.options.keeps_races && !program.waits &&
         std::ranges::all_of(shape.cells,
                             [](const memory::Shape::Cell& cell) { return cell.stored.empty(); });
}

Transactor::Transactor(const Program& program, const BoundProgram& bound, bool prunes)
    : program_(program), bound_(bound), prunes_(prunes) {
  for (const automaton::Table& table : program.threads) {
    pauses_.push_back(pauses_in(table));
    latest_.resize(std::max(latest_.size(), table.size()), none);
  }
}

Transactor::Point& Transactor::next_point(const memory::Memory& memory) {
  if (used_ == points_.size()) return points_.emplace_back(memory);
  points_[used_].memory = memory;
  points_[used_].is_covered = false;
  return points_[used_];
}

bool Transactor::run(const memory::Memory& memory, ThreadId thread, StateId place, Gaps& gaps) {
  for (; used_ > 0; --used_) latest_[points_[used_ - 1].place] = none;
  Point& start = next_point(memory);
  start.place = place;
  start.has_stored = false;
  start.is_pause = true;
  keep(start);
  for (std::uint32_t index = 0; index < used_; ++index) {
    const Point& point = points_[index];
    if ((index == 0 || (!point.is_pause && !point.is_covered)) && !step_from(point, thread, gaps))
      return false;
  }
  ends_.clear();
  for (std::uint32_t index = 1; index < used_; ++index) {
    Point& point = points_[index];
    if (!point.is_pause || point.is_covered) continue;
    point.memory.forget();
    ends_.push_back(&point);
  }
  return true;
}

bool Transactor::step_from(const Point& from, ThreadId thread, Gaps& gaps) {
  const automaton::Table& table = program_.threads[thread];
  const automaton::State& state = table[from.place];
  const memory::Operation& operation = bound_.operation(thread, from.place);
  from.memory.list_picks(thread, operation, picks_);
  for (const memory::Pick& pick : picks_) {
    const automaton::Slot slot = slot_of(from.memory, operation, pick);
    const automaton::Edge& edge = state.edges[slot];
    Point& to = next_point(from.memory);
    const memory::Status status = to.memory.perform(thread, operation, pick, edge.writes);
    if (status == memory::Status::forbidden) continue;
    if (status != memory::Status::done) return false;
    if (edge.target == none) {
      gaps.unknown.insert({thread, from.place, slot});
      continue;
    }
    bound_.pass(to.memory, thread, from.place, edge.target);
    const auto is_too_long = [&] {
      return edge.writes != none && to.memory.is_over_bound(operation.location);
    };
    if (is_too_long()) to.memory.forget();
    if (is_too_long()) {
      gaps.long_history = std::min(gaps.long_history, operation.location);
      continue;
    }
    to.place = edge.target;
    to.has_stored = from.has_stored || stores(state.action, edge);
    to.is_pause = pauses_[thread][to.place] || (to.has_stored && loads(table[to.place].action));
    keep(to);
  }
  return true;
}

void Transactor::keep(Point& point) {
  const auto covers = [&](const Point& a, const Point& b) {
    return a.is_pause == b.is_pause && (a.is_pause || a.has_stored == b.has_stored) &&
           (prunes_ ? a.memory.allows_all_of(b.memory) : a.memory.equals(b.memory));
  };
  for (std::uint32_t other = latest_[point.place]; other != none; other = points_[other].earlier) {
    if (points_[other].is_covered) continue;
    if (covers(points_[other], point)) return;
    points_[other].is_covered = covers(point, points_[other]);
  }
  point.earlier = std::exchange(latest_[point.place], used_++);
}

}  // namespace turnstile::states
