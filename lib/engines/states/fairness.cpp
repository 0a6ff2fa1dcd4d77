#include "engines/states/fairness.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <functional>
#include <optional>
#include <stdexcept>

#include "core/components.hpp"
#include "engines/states/team.hpp"
#include "engines/states/witness.hpp"

namespace turnstile::states {
namespace {

constexpr std::uint64_t first_stage = 50'000;
/// Each job keeps some words for every state.
constexpr unsigned most_jobs = 4;

template <class Test>
std::vector<bool> vertices_where(const Graph& graph, ThreadId process, Test holds) {
  std::vector<bool> result(graph.size());
  for (Vertex vertex = 0; vertex < graph.size(); ++vertex)
    result[vertex] = holds(graph.action(vertex, process));
  return result;
}

Graph::ArcTest within(const std::vector<bool>& vertices) {
  return [&vertices](Vertex from, const Arc& arc) { return vertices[from] && vertices[arc.target]; };
}

void extend(std::vector<Move>& moves, Vertex& at, const std::optional<Path>& path) {
  if (!path) throw std::logic_error("a witness of unfairness breaks off");
  moves.insert(moves.end(), path->moves.begin(), path->moves.end());
  at = path->end;
}

std::optional<Schedule> find_starvation(const Graph& graph, ThreadId victim) {
  const auto kept_out = vertices_where(graph, victim, [](const Action& action) {
    return action.phase == Phase::trying || action.phase == Phase::leaving;
  });
  const FairCycles cycles(graph, within(kept_out), true);
  for (Vertex vertex = 0; vertex < graph.size(); ++vertex) {
    if (cycles.passes_through(vertex))
      return make_schedule(graph.system(), Kind::starvation, graph.moves_to(vertex),
                           cycles.cycle_from(vertex));
  }
  return std::nullopt;
}

/// The most entries by others on any path along which the victim waits: a longest path over the components.
class Bypass {
 public:
  static constexpr std::uint32_t unbounded = none;

  Bypass(const Graph& graph, ThreadId victim)
      : graph_(graph),
        waiting_(vertices_where(graph, victim, [](const Action& action) { return action.has_written; })),
        component_(components(
            graph.size(), [&](Vertex vertex) { return graph.arcs(vertex); },
            [&](Vertex from, const Arc& arc) { return waiting_[from] && waiting_[arc.target]; })),
        most_(graph.size()) {
    std::vector<Vertex> order;
    for (Vertex vertex = 0; vertex < graph.size(); ++vertex) {
      if (waiting_[vertex]) order.push_back(vertex);
    }
    std::ranges::sort(order, {}, [&](Vertex vertex) { return component_[vertex]; });
    for (const Vertex from : order) {
      std::uint32_t& most = most_[component_[from]];
      for (const Arc& arc : graph.arcs(from)) {
        if (!waiting_[arc.target]) continue;
        const bool is_endless = repeats_entry(from, arc) || most_from(arc.target) == unbounded;
        most = is_endless ? unbounded
                          : std::max(most, most_from(arc.target) + (arc.move.has(Move::enters) ? 1 : 0));
      }
      worst_ = std::max(worst_, most);
    }
  }

  [[nodiscard]] std::uint32_t worst() const { return worst_; }

  [[nodiscard]] Schedule endless_witness() const {
    for (Vertex start = 0;; ++start) {
      for (const Arc& arc : graph_.arcs(start)) {
        if (!repeats_entry(start, arc)) continue;
        std::vector<Move> cycle{arc.move};
        Vertex at = arc.target;
        extend(cycle, at, graph_.find_path({&at, 1}, within(waiting_), [&](Vertex /*from*/, const Arc& back) {
          return back.target == start;
        }));
        return make_schedule(graph_.system(), Kind::bypass, graph_.moves_to(start), cycle);
      }
    }
  }

  [[nodiscard]] Schedule witness(std::uint32_t bound) const {
    Vertex at = 0;
    while (!waiting_[at] || most_from(at) <= bound) ++at;
    std::vector<Move> moves = graph_.moves_to(at);
    for (std::uint32_t left = bound + 1; left > 0; --left) {
      const auto is_next_entry = [&](Vertex /*from*/, const Arc& arc) {
        return arc.move.has(Move::enters) && most_from(arc.target) >= left - 1;
      };
      extend(moves, at, graph_.find_path({&at, 1}, within(waiting_), is_next_entry));
    }
    Schedule schedule = make_schedule(graph_.system(), Kind::bypass, std::move(moves));
    schedule.bypass_bound = bound;
    return schedule;
  }

 private:
  [[nodiscard]] std::uint32_t most_from(Vertex vertex) const { return most_[component_[vertex]]; }
  [[nodiscard]] bool repeats_entry(Vertex from, const Arc& arc) const {
    return arc.move.has(Move::enters) && waiting_[from] && component_[from] == component_[arc.target];
  }

  const Graph& graph_;
  std::vector<bool> waiting_;
  std::vector<std::uint32_t> component_;
  std::vector<std::uint32_t> most_;
  std::uint32_t worst_ = 0;
};

std::optional<Schedule> find_overtaking(const Graph& graph, ThreadId victim, ThreadId processes) {
  const bool is_marked = graph.system().program().has_doorway;
  const auto queued = vertices_where(graph, victim, [&](const Action& action) {
    return action.phase == Phase::trying && (is_marked ? action.past_doorway : action.has_written);
  });
  for (ThreadId latecomer = 0; latecomer < processes; ++latecomer) {
    std::vector<Vertex> starts;
    for (Vertex vertex = 0; vertex < graph.size(); ++vertex) {
      if (queued[vertex] && graph.action(vertex, latecomer).phase == Phase::idle) starts.push_back(vertex);
    }
    const auto overtakes = [&](Vertex /*from*/, const Arc& arc) {
      return arc.move.thread == latecomer && arc.move.has(Move::enters);
    };
    if (const auto path = graph.find_path(starts, within(queued), overtakes)) {
      std::vector<Move> moves = graph.moves_to(path->start);
      moves.insert(moves.end(), path->moves.begin(), path->moves.end());
      return make_schedule(graph.system(), Kind::fcfs, std::move(moves));
    }
  }
  return std::nullopt;
}

}  // namespace

Fairness measure_fairness(const Graph& graph, ThreadId processes, unsigned jobs) {
  std::atomic<bool> starves = false;
  std::atomic<bool> overtakes = false;
  std::atomic<bool> is_unbounded = false;
  std::vector<std::uint32_t> bypasses(processes);
  std::atomic<ThreadId> next = 0;
  Team().run(graph.size() < first_stage ? 1 : std::min(jobs, most_jobs), [&](unsigned /*member*/) {
    for (ThreadId task = next++; task < 2 * processes; task = next++) {
      const ThreadId victim = task / 2;
      if (task % 2 == 0 && !starves && find_starvation(graph, victim)) starves = true;
      if (task % 2 == 0) continue;
      if (!overtakes && find_overtaking(graph, victim, processes)) overtakes = true;
      if (!is_unbounded) bypasses[victim] = Bypass(graph, victim).worst();
      if (bypasses[victim] == Bypass::unbounded) is_unbounded = true;
    }
  });
  return {!starves, is_unbounded ? std::nullopt : std::optional(std::ranges::max(bypasses)), !overtakes, {}};
}

std::vector<Schedule> find_unfairness(Graph& graph, ThreadId processes, const Fairness& measures,
                                      const Requirements& required) {
  const auto find_bypass = [&](ThreadId victim) -> std::optional<Schedule> {
    const Bypass bypass(graph, victim);
    if (bypass.worst() == Bypass::unbounded) return bypass.endless_witness();
    if (measures.max_bypass && bypass.worst() > required.bypass)
      return bypass.witness(required.bypass.value_or(0));
    return std::nullopt;
  };
  struct Quest {
    bool is_open;
    std::function<std::optional<Schedule>(ThreadId)> find;
    std::optional<Schedule> found;
  };
  std::array<Quest, 3> quests{{
      {!measures.starvation_free, [&](ThreadId victim) { return find_starvation(graph, victim); }, {}},
      {!measures.max_bypass || (required.bypass && measures.max_bypass > required.bypass), find_bypass, {}},
      {!measures.fcfs, [&](ThreadId victim) { return find_overtaking(graph, victim, processes); }, {}},
  }};
  for (std::uint64_t cap = first_stage; std::ranges::any_of(quests, &Quest::is_open); cap *= 3) {
    if (graph.expanded() == graph.size()) throw std::logic_error("a failure of fairness has no witness");
    graph.expand_all(cap);
    for (Quest& quest : quests) {
      for (ThreadId victim = 0; quest.is_open && victim < processes; ++victim) {
        quest.found = quest.find(victim);
        if (quest.found) quest.found->victim = victim;
        quest.is_open = !quest.found;
      }
    }
  }
  std::vector<Schedule> failures;
  for (Quest& quest : quests) {
    if (quest.found) failures.push_back(std::move(*quest.found));
  }
  return failures;
}

}  // namespace turnstile::states
