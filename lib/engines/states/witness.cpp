#include "engines/states/witness.hpp"

#include <stdexcept>

namespace turnstile::states {
namespace {

Graph loops_from(System& system, Budget& budget, std::span<const Word> lingering, std::uint64_t cap) {
  Graph graph(system, budget, Scope::loops, true);
  graph.add_roots(lingering);
  graph.expand_all(cap);
  return graph;
}

Schedule schedule_for(const Graph& graph, Vertex vertex, const Trouble& trouble) {
  Schedule schedule = make_schedule(graph.system(), trouble.kind, graph.moves_to(vertex));
  complete_race(schedule, trouble);
  return schedule;
}

}  // namespace

Schedule make_schedule(const System& system, Kind kind, std::vector<Move> moves,
                       const std::optional<std::vector<Move>>& cycle) {
  Schedule schedule{.kind = kind};
  if (cycle) {
    schedule.loop = moves.size();
    moves.insert(moves.end(), cycle->begin(), cycle->end());
  }
  schedule.choices = system.choices(moves);
  return schedule;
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
      loops_(loops_from(system, budget, lingering, cap)),
      cycles_(loops_, [](Vertex /*from*/, const Arc& /*arc*/) { return true; }, false) {}

bool Hangs::exist() const {
  for (Vertex vertex = 0; vertex < loops_.size(); ++vertex) {
    if (cycles_.passes_through(vertex)) return true;
  }
  return false;
}

Schedule Hangs::shortest() {
  Graph graph(system_, budget_, Scope::all, false);
  graph.add_roots(system_.initial());
  for (Vertex vertex = 0; vertex < graph.size(); ++vertex) {
    const Vertex start = loops_.find(graph.state(vertex));
    if (start != none && cycles_.passes_through(start))
      return make_schedule(system_, Kind::hang, graph.moves_to(vertex), cycles_.cycle_from(start));
    graph.expand_next();
  }
  throw std::logic_error("a hang is not reachable");
}

}  // namespace turnstile::states
