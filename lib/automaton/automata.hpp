// Real code as automata. A node is a paused thread; an edge is one value that its action can read. The code
// runs once for each edge, and searches work on the result.
//
// `close` feeds every node every value that its location has been seen to hold. Some of these pairs never
// occur, so whatever goes wrong along an edge is just another node, which counts only if a search gets there.
// Counters would make the closure endless, so it stops at limits and leaves edges unknown. A search that
// reaches one asks for it with `demand` and starts again: an unknown edge is never passed over.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "core/budget.hpp"
#include "core/code.hpp"

namespace turnstile::automaton {

using NodeId = std::uint32_t;
using ValueId = std::uint32_t;

/// Edge 0 is taken by an action that reads nothing, and by a spurious failure. Edge 1 + v reads value v.
using Slot = std::uint32_t;

struct Edge {
  std::uint32_t target = none;  // None: not known.
  ValueId writes = none;

  bool operator==(const Edge&) const = default;
};

struct Node {
  Action action;
  ThreadId thread = 0;
  std::uint32_t depth = 0;  // Actions since the round began.
  const std::string* snapshot = nullptr;
  std::vector<Edge> edges;

  [[nodiscard]] Edge edge(Slot slot) const { return slot < edges.size() ? edges[slot] : Edge{}; }
};

/// The values that a location holds, the initial one first. Nothing stands for "not alive".
struct Domain {
  std::vector<std::optional<Value>> values;
  std::map<std::optional<Value>, ValueId> ids;

  [[nodiscard]] ValueId id_of(std::optional<Value> value) const {
    const auto found = ids.find(value);
    return found == ids.end() ? none : found->second;
  }
};

class Automata {
 public:
  /// With `endless` the threads may run for ever, so a growing set of values is given up on early.
  Automata(Code& code, Budget& budget, bool endless);

  [[nodiscard]] Code& code() const { return code_; }
  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }
  [[nodiscard]] const std::vector<Domain>& domains() const { return domains_; }
  [[nodiscard]] NodeId start(ThreadId thread) const { return starts_[thread]; }
  [[nodiscard]] std::size_t bytes() const { return bytes_; }
  [[nodiscard]] std::uint32_t deepest() const { return deepest_; }

  /// Runs the code if the edge is not yet known.
  Edge follow(NodeId node, Slot slot, Patience patience = Patience::full);

  /// Follows at most `allowance` edges, and returns false if that was too few.
  bool close(std::size_t allowance);

  /// Adds an edge that a search needs, and raises the limit that had left it out. If that limit is already at
  /// its ceiling, the edge stays unknown and `overflow` says why.
  void demand(NodeId node, Slot slot);

  /// Why a demand was turned down: the location whose values keep growing, or else the site that was reached.
  struct Overflow {
    LocationId location = none;
    SiteId site = none;
  };
  [[nodiscard]] const std::optional<Overflow>& overflow() const { return overflow_; }

 private:
  struct Task {
    NodeId node;
    Slot slot;
  };
  struct Feeding {
    std::vector<NodeId> readers;
    std::size_t fed = 0;  // The values before this one have been queued for every reader.
    std::size_t quota = 0;
  };

  NodeId intern(ThreadId thread, Paused paused, std::uint32_t depth);
  ValueId value_id(LocationId location, std::optional<Value> value);
  void meet_locations();
  void queue(NodeId node, Slot slot);
  void queue_new_work();
  bool run_queues(std::size_t& allowance);
  [[nodiscard]] std::size_t value_ceiling(LocationId location) const;

  Code& code_;
  Budget& budget_;
  bool endless_;
  std::vector<Node> nodes_;
  std::vector<NodeId> starts_;
  std::vector<Domain> domains_;
  std::vector<std::unordered_map<std::string, NodeId>> ids_;
  std::size_t bytes_ = 0;
  std::uint32_t deepest_ = 0;

  std::vector<Feeding> feeding_;
  std::size_t queued_nodes_ = 0;
  std::vector<std::deque<Task>> queues_;  // One for each thread, since changing threads is slow.
  std::vector<Task> backlog_;

  std::size_t edges_ = 0;
  std::uint32_t depth_limit_;
  std::optional<Overflow> overflow_;
};

}  // namespace turnstile::automaton
