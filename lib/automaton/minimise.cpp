// Partition refinement. A class is split by where its members' edges lead, and only states whose successors
// have just changed class are looked at again, so a long chain costs its length and not its square.

#include <algorithm>
#include <map>
#include <numeric>
#include <span>
#include <tuple>

#include "automaton/program.hpp"

namespace turnstile::automaton {
namespace {

class Partition {
 public:
  explicit Partition(const Table& table) : table_(table), predecessors_(table.size()) {
    std::map<std::tuple<NodeId, Slot, Action, ActionOrders>, std::uint32_t> labels;
    for (StateId id = 0; id < table.size(); ++id) {
      const auto [entry, is_new] = labels.try_emplace(
          {table[id].identity, table[id].missing, table[id].action, table[id].orders}, labels.size());
      if (is_new) sizes_.push_back(0);
      class_of_.push_back(entry->second);
      ++sizes_[entry->second];
      for (const Edge& edge : table[id].edges) {
        if (edge.target == none) continue;
        std::vector<StateId>& from = predecessors_[edge.target];
        if (from.empty() || from.back() != id) from.push_back(id);
      }
    }
    std::vector<StateId> dirty(table.size());
    std::iota(dirty.begin(), dirty.end(), 0);
    while (!dirty.empty()) dirty = refine(std::move(dirty));
  }

  [[nodiscard]] std::uint32_t class_of(StateId state) const {
    return state == none ? none : class_of_[state];
  }
  [[nodiscard]] std::size_t classes() const { return sizes_.size(); }

 private:
  using Group = std::span<const StateId>;

  [[nodiscard]] std::strong_ordering compare(StateId a, StateId b) const {
    if (class_of_[a] != class_of_[b]) return class_of_[a] <=> class_of_[b];
    for (std::size_t slot = 0; slot < table_[a].edges.size(); ++slot) {
      const Edge& x = table_[a].edges[slot];
      const Edge& y = table_[b].edges[slot];
      const auto order = std::pair(class_of(x.target), x.writes) <=> std::pair(class_of(y.target), y.writes);
      if (order != std::strong_ordering::equal) return order;
    }
    return std::strong_ordering::equal;
  }

  /// The groups that must leave their class. A dirty state leads to a class that is new, so it differs from
  /// every clean one; where a whole class is dirty, its largest group stays.
  [[nodiscard]] std::vector<Group> leavers(const std::vector<StateId>& sorted) const {
    std::vector<Group> groups;
    for (auto begin = sorted.begin(); begin != sorted.end();) {
      const std::uint32_t old = class_of_[*begin];
      const auto first_group = static_cast<std::ptrdiff_t>(groups.size());
      std::size_t dirty = 0;
      while (begin != sorted.end() && class_of_[*begin] == old) {
        const auto end = std::find_if(begin, sorted.end(),
                                      [&](StateId other) { return std::is_neq(compare(*begin, other)); });
        dirty += groups.emplace_back(begin, end).size();
        begin = end;
      }
      if (dirty == sizes_[old])
        groups.erase(std::ranges::max_element(groups.begin() + first_group, groups.end(), {}, &Group::size));
    }
    return groups;
  }

  std::vector<StateId> refine(std::vector<StateId> dirty) {
    std::ranges::sort(dirty, [&](StateId a, StateId b) { return std::is_lt(compare(a, b)); });
    std::vector<StateId> next;
    for (const Group group : leavers(dirty)) {
      sizes_[class_of_[group.front()]] -= group.size();
      for (const StateId state : group) {
        class_of_[state] = static_cast<std::uint32_t>(sizes_.size());
        next.insert(next.end(), predecessors_[state].begin(), predecessors_[state].end());
      }
      sizes_.push_back(group.size());
    }
    std::ranges::sort(next);
    next.erase(std::ranges::unique(next).begin(), next.end());
    return next;
  }

  const Table& table_;
  std::vector<std::vector<StateId>> predecessors_;
  std::vector<std::uint32_t> class_of_;
  std::vector<std::size_t> sizes_;
};

}  // namespace

void minimise(Table& table) {
  const Partition partition(table);
  std::vector<StateId> merged_id(partition.classes(), none);
  Table merged;
  const auto reach = [&](StateId state) {
    StateId& id = merged_id[partition.class_of(state)];
    if (id == none) {
      id = static_cast<StateId>(merged.size());
      merged.push_back({table[state].action,
                        table[state].orders,
                        table[state].edges,
                        {},
                        table[state].identity,
                        table[state].missing});
    }
    return id;
  };
  reach(0);
  for (StateId id = 0; id < merged.size(); ++id) {
    std::vector<Edge> edges = std::move(merged[id].edges);
    for (Edge& edge : edges) {
      if (edge.target != none) edge.target = reach(edge.target);
    }
    merged[id].edges = std::move(edges);
  }
  for (StateId state = 0; state < table.size(); ++state) {
    const StateId id = merged_id[partition.class_of(state)];
    if (id != none)
      merged[id].members.insert(merged[id].members.end(), table[state].members.begin(),
                                table[state].members.end());
  }
  table = std::move(merged);
}

}  // namespace turnstile::automaton
