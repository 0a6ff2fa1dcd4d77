#include "automaton/automata.hpp"

#include <algorithm>
#include <utility>

namespace turnstile::automaton {
namespace {

constexpr std::size_t edge_ceiling = 3'000'000;
constexpr std::uint32_t first_depth_limit = 512;
constexpr std::uint32_t depth_ceiling = 16'384;
constexpr std::size_t batch = 512;
/// Waiting for a thread that may be stuck takes as long as this many ordinary edges.
constexpr std::size_t cost_of_waiting = 8'000;

}  // namespace

Automata::Automata(Code& code, Budget& budget, bool endless)
    : code_(code),
      budget_(budget),
      endless_(endless),
      ids_(code.threads()),
      queues_(code.threads()),

      depth_limit_(first_depth_limit) {
  for (ThreadId thread = 0; thread < code.threads(); ++thread)
    starts_.push_back(intern(thread, code.first_pause(thread), 0));
}

void Automata::meet_locations() {
  while (domains_.size() < code_.locations().size()) {
    const auto location = static_cast<LocationId>(domains_.size());
    domains_.emplace_back();
    feeding_.push_back({.quota = 4 + (2 * std::size_t{code_.threads()})});
    value_id(location, code_.locations()[location].initial);
  }
}

ValueId Automata::value_id(LocationId location, std::optional<Value> value) {
  Domain& domain = domains_[location];
  const auto [entry, is_new] = domain.ids.try_emplace(value, static_cast<ValueId>(domain.values.size()));
  if (is_new) domain.values.push_back(value);
  return entry->second;
}

NodeId Automata::intern(ThreadId thread, Paused paused, std::uint32_t depth) {
  meet_locations();
  const auto [entry, is_new] =
      ids_[thread].try_emplace(std::move(paused.snapshot), static_cast<NodeId>(nodes_.size()));
  if (is_new) {
    nodes_.push_back(
        {paused.action, thread, paused.action.phase == Phase::idle ? 0 : depth, &entry->first, {}});
    bytes_ += entry->first.size() + sizeof(Node);
    deepest_ = std::max(deepest_, depth);
  }
  return entry->second;
}

Edge Automata::follow(NodeId node, Slot slot, Patience patience) {
  if (const Edge known = nodes_[node].edge(slot); known.target != none) return known;
  if (++edges_ % 64 == 0) budget_.check();
  const Action action = nodes_[node].action;
  const ThreadId thread = nodes_[node].thread;
  const Outcome outcome = slot == 0 ? Outcome{action.expected, true}
                                    : Outcome{domains_[action.location].values[slot - 1].value_or(0)};
  Paused paused = code_.next_pause(thread, *nodes_[node].snapshot, outcome, patience);
  if (paused.action.op == Op::stuck && action.op != Op::stuck && patience == Patience::brief) return {};

  Edge edge{intern(thread, std::move(paused), nodes_[node].depth + 1)};
  if (overwrites(action.op)) {
    edge.writes =
        value_id(action.location, action.op == Op::destroy ? std::nullopt : std::optional(action.operand));
  } else if (is_update(action.op)) {
    const auto value = updated_value(action, code_.locations()[action.location].size, outcome);
    if (value) edge.writes = value_id(action.location, value);
  }
  std::vector<Edge>& edges = nodes_[node].edges;
  edges.resize(std::max<std::size_t>(edges.size(), slot + 1));
  return edges[slot] = edge;
}

void Automata::queue(NodeId node, Slot slot) {
  if (slot == 0 || domains_[nodes_[node].action.location].values[slot - 1])
    queues_[nodes_[node].thread].push_back({node, slot});
}

void Automata::queue_new_work() {
  for (; queued_nodes_ < nodes_.size(); ++queued_nodes_) {
    const auto node = static_cast<NodeId>(queued_nodes_);
    const Action& action = nodes_[node].action;
    if (action.op == Op::done || is_fatal(action.op)) continue;
    if (!reads(action.op) || action.op == Op::compare_exchange_weak) queue(node, 0);
    if (!reads(action.op)) continue;
    Feeding& feeding = feeding_[action.location];
    feeding.readers.push_back(node);
    for (Slot slot = 1; slot <= feeding.fed; ++slot) queue(node, slot);
  }
  for (std::size_t location = 0; location < feeding_.size(); ++location) {
    Feeding& feeding = feeding_[location];
    while (feeding.fed < std::min(feeding.quota, domains_[location].values.size())) {
      ++feeding.fed;
      for (const NodeId reader : feeding.readers) queue(reader, static_cast<Slot>(feeding.fed));
    }
  }
}

/// False if the allowance ran out first.
bool Automata::run_queues(std::size_t& allowance) {
  for (bool idle = false; !idle;) {
    idle = true;
    for (std::deque<Task>& tasks : queues_) {
      for (std::size_t done = 0; done < batch; ++done) {
        if (tasks.empty()) queue_new_work();
        if (tasks.empty()) break;
        if (allowance == 0) return false;
        const Task task = tasks.front();
        tasks.pop_front();
        idle = false;
        if (nodes_[task.node].depth >= depth_limit_) {
          backlog_.push_back(task);
        } else {
          allowance -= std::min(
              allowance, follow(task.node, task.slot, Patience::brief).target == none ? cost_of_waiting : 1);
        }
      }
    }
  }
  return true;
}

bool Automata::close(std::size_t allowance) {
  // What follows from the latest demands comes first: it is known to be near something reachable.
  allowance = std::min(allowance, edge_ceiling - std::min(edges_, edge_ceiling));
  if (run_queues(allowance)) {
    for (const Task& task : std::exchange(backlog_, {})) queue(task.node, task.slot);
    if (run_queues(allowance)) return true;
  }
  queue_new_work();
  for (std::deque<Task>& tasks : queues_) {
    backlog_.insert(backlog_.end(), tasks.begin(), tasks.end());
    tasks.clear();
  }
  return false;
}

std::size_t Automata::value_ceiling(LocationId location) const {
  if (code_.locations()[location].size == 1) return 257;
  return endless_ ? 64 : 20'000;
}

void Automata::demand(NodeId node, Slot slot) {
  if (nodes_[node].edge(slot).target != none) return;
  const Action action = nodes_[node].action;
  const std::uint32_t depth = nodes_[node].depth;
  if (slot != 0 && slot > value_ceiling(action.location)) {
    overflow_ = {action.location, action.site};
    return;
  }
  if (edges_ >= edge_ceiling || depth >= depth_ceiling) {
    const auto size = [](const Domain& domain) { return domain.values.size(); };
    const auto largest = std::ranges::max_element(domains_, {}, size);
    const bool counts = depth < depth_ceiling && largest != domains_.end() && size(*largest) > 32;
    overflow_ = {counts ? static_cast<LocationId>(largest - domains_.begin()) : none, action.site};
    return;
  }
  if (slot != 0 && slot > feeding_[action.location].quota) {
    feeding_[action.location].quota = std::min(std::size_t{slot} * 3 / 2, value_ceiling(action.location));
  }
  if (depth >= depth_limit_) depth_limit_ = std::min(depth * 4, depth_ceiling);
  follow(node, slot);
}

}  // namespace turnstile::automaton
