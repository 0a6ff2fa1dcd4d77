#include "engines/states/witness.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace turnstile::states {
namespace {

Graph loops_from(System& system, Budget& budget, std::span<const Word> lingering, std::uint64_t cap) {
  Graph graph(system, budget, Scope::loops, true);
  graph.add_roots(lingering);
  graph.expand_all(cap);
  return graph;
}

bool any_arc(Vertex /*from*/, const Arc& /*arc*/) { return true; }

Schedule schedule_for(const Graph& graph, Vertex vertex, const Trouble& trouble) {
  Schedule schedule = make_schedule(graph.system(), trouble.kind, graph.moves_to(vertex));
  complete_race(schedule, trouble);
  return schedule;
}

}  // namespace

Schedule make_schedule(const System& system, Kind kind, std::vector<Move> moves,
                       const std::optional<std::vector<Move>>& cycle) {
  if (!cycle) return {kind, system.choices(moves)};
  // A choice counts the stores that follow the one it takes, and in the first laps those may differ.
  constexpr int most_laps = 16;
  const auto length = static_cast<std::ptrdiff_t>(cycle->size());
  moves.insert(moves.end(), cycle->begin(), cycle->end());
  for (int lap = 1;; ++lap) {
    const std::size_t loop = moves.size() - cycle->size();
    moves.insert(moves.end(), cycle->begin(), cycle->end());
    std::vector<Choice> choices = system.choices(moves);
    const auto last = choices.end() - length;
    if (lap < most_laps && !std::equal(last, choices.end(), last - length)) continue;
    choices.erase(last, choices.end());
    return {kind, std::move(choices), loop};
  }
}

std::optional<Schedule> find_safety_violation(System& system, Budget& budget, std::uint64_t cap) {
  Graph graph(system, budget, Scope::safety, false);
  graph.add_roots(system.initial());
  // States are checked as they are found. So two processes inside, one step before the race that follows
  // from it, is always seen first.
  for (Vertex checked = 0;;) {
    for (; checked < graph.size(); ++checked) {
      if (const auto trouble = system.trouble(graph.state(checked)))
        return schedule_for(graph, checked, *trouble);
    }
    const Vertex vertex = graph.expanded();
    if (vertex == graph.size() || vertex > cap) return std::nullopt;
    for (const Move& move : graph.expand_next()) {
      if (!move.fails()) continue;
      std::vector<Move> moves = graph.moves_to(vertex);
      moves.push_back(move);
      return make_schedule(system, move.has(Move::races) ? Kind::data_race : Kind::crash, std::move(moves));
    }
  }
}

Hangs::Hangs(System& system, Budget& budget, std::span<const Word> lingering, std::uint64_t cap)
    : system_(system),
      budget_(budget),
      roots_(lingering.size() / system.width()),
      loops_(loops_from(system, budget, lingering, cap)),
      cycles_(loops_, any_arc, false) {}

bool Hangs::exist() const {
  for (Vertex vertex = 0; vertex < loops_.size(); ++vertex) {
    if (cycles_.passes_through(vertex)) return true;
  }
  return false;
}

Schedule Hangs::shortest() {
  // The whole graph knows no goals. If every cycle needs one, it is joined by a way on from a state without.
  bool joins_directly = false;
  std::vector<Vertex> roots(roots_);
  std::iota(roots.begin(), roots.end(), 0);
  for (const Vertex root : roots) joins_directly |= cycles_.passes_through(root);
  const std::optional<Path> approach =
      joins_directly ? std::nullopt : loops_.find_path(roots, any_arc, [&](Vertex /*from*/, const Arc& arc) {
        return cycles_.passes_through(arc.target);
      });

  Graph graph(system_, budget_, Scope::all, false);
  graph.add_roots(system_.initial());
  for (Vertex vertex = 0; vertex < graph.size(); ++vertex) {
    const Vertex start = loops_.find(graph.state(vertex));
    if (start != none && (approach ? start == approach->start : cycles_.passes_through(start))) {
      std::vector<Move> moves = graph.moves_to(vertex);
      if (approach) moves.insert(moves.end(), approach->moves.begin(), approach->moves.end());
      return make_schedule(system_, Kind::hang, std::move(moves),
                           cycles_.cycle_from(approach ? approach->end : start));
    }
    graph.expand_next();
  }
  throw std::logic_error("a hang is not reachable");
}

}  // namespace turnstile::states
