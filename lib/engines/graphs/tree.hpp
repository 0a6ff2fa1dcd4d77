// What each thread has been seen to do, as a tree. A node is a paused thread. An edge is one outcome of its
// action and the plain reads and writes that follow, up to the next action.
//
// The step cache. The real code runs once for each edge; from then on the search checks the edge's inputs
// against memory and applies its outputs.
// Keeps: everything, since a thread is deterministic given its stack, the outcome and the bytes that it
// reads. Relies on: all those bytes are reported. Runs through uninstrumented code are opaque, and never
// reused. Checked by "no reduction of graphs changes a result".
#pragma once

#include <algorithm>
#include <cstdint>
#include <exception>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "core/order_plan.hpp"
#include "core/shared_code.hpp"
#include "engines/graphs/bytes.hpp"
#include "memory/races.hpp"

namespace turnstile::graphs {

using memory::WordId;

/// What was learned makes the tree wrong, so the search must start again with an empty one.
struct Outdated : std::exception {};

struct Node;
struct Lap;

struct Access {
  Touch touch;
  WordId word = 0;
  Value input_bits = 0;
  Value output_bits = 0;
};

/// All that a thread learns from an outcome.
struct Reply {
  Value value = 0;
  bool writes = false;
  bool is_spurious = false;

  bool operator==(const Reply&) const = default;
};

struct Edge {
  Reply reply;
  std::vector<Access> accesses;
  Node* source = nullptr;
  Node* target = nullptr;  // Its child, or for a lap the node that it comes back to.
  std::unique_ptr<Node> child;
  std::shared_ptr<Lap> lap;
  Outcome outcome;
  std::uint64_t path = 0;  // A hash of all inputs since the thread started.
  unsigned hidden_steps = 0;
  bool is_opaque = false;
  bool was_taken = false;
  bool is_noted = false;  // In Usage.

  /// Empty if it does not touch the word.
  [[nodiscard]] Touch touch_at(std::uintptr_t address) const;
  [[nodiscard]] Bytes inputs() const;
  /// Whether its step lets other threads know of what came before.
  [[nodiscard]] bool publishes() const;
};

/// A state that the thread reaches after idle laps, and for which a node stands.
struct Variant {
  std::string snapshot;
  Bytes differences;       // Where real memory may differ from the search's, with the real values.
  Edge* origin = nullptr;  // The lap that led here.
  unsigned laps = 0;
};

struct Node {
  Action action;
  ActionOrders orders;
  std::vector<std::unique_ptr<Edge>> edges;
  Edge* from = nullptr;
  ThreadId thread = 0;
  std::uint32_t depth = 0;
  bool is_cut = false;        // A bound ends the thread here.
  bool is_tolerated = false;  // Races are allowed at its site.
  bool is_noted = false;      // In Usage.
  bool repeats_store = false;
  bool is_kept = false;
  std::uint32_t repeats = 0;       // How often the thread has made this access before.
  std::uint32_t allowance = 0;     // How often it may, since its loop is known to end.
  std::uint32_t unrolling = 0;     // Laps at this site that are known not to be idle.
  std::uint64_t blind_writes = 0;  // A filter of the words written by threads that depend on it unknowingly.
  std::uint64_t lost_edges = 0;    // A filter of the paths of those that `shrink` has freed.
  std::string snapshot;
  std::string lives;
  std::unordered_multimap<std::uint64_t, Variant> variants;
  std::vector<const Edge*> laps;  // The last edges of those that start here.

  /// For a node with many edges: one edge for each set of inputs, and all edges by the hash of their inputs.
  struct Index {
    std::vector<const Edge*> shapes;
    std::unordered_multimap<std::uint64_t, Edge*> edges;
  };
  std::unique_ptr<Index> index;

  /// Whether other threads would see no difference if the thread were paused like that instead.
  [[nodiscard]] bool looks_like(const Paused& other) const {
    return action == other.action && lives == other.lives;
  }
};

inline std::uint64_t filter_bit(WordId word) { return std::uint64_t{1} << (word % 64); }

/// Whether the inputs of `touch` are among the given ones, with the same values.
bool reads_only(const Touch& touch, const std::vector<Touch>& given);

class Tree {
 public:
  Tree(SharedCode& code, const Settings& settings, memory::Races& races);

  [[nodiscard]] SharedCode& code() const { return code_; }
  [[nodiscard]] const OrderPlan& plan() const { return plan_; }
  [[nodiscard]] const memory::LocationWords& words() const { return words_; }
  [[nodiscard]] std::size_t bytes() const { return bytes_; }
  void count_bytes(std::size_t more) { bytes_ += more; }

  Node& root(ThreadId thread, Value launch);
  Node* known_root(ThreadId thread, Value launch);
  void clear();

  [[nodiscard]] static Reply reply_for(const Node& node, Outcome outcome, bool writes) {
    const Op op = node.action.op;
    return {op < Op::start ? outcome.value : reply_to(node.action, outcome), writes, outcome.spurious};
  }
  /// The edge that fits memory as it is, if it is known.
  [[nodiscard]] Edge* find(const Node& node, const Reply& reply) const {
    if (node.index) return look_up(node, reply);
    for (const std::unique_ptr<Edge>& edge : node.edges) {
      if (edge->reply == reply && fits(*edge)) return edge.get();
    }
    return nullptr;
  }
  /// Runs the real code on memory as it is. Throws Outdated, like the next.
  Stretch run(const Node& node, std::string_view snapshot, Outcome outcome,
              Patience patience = Patience::full);
  /// Runs it on these inputs. Nothing if it needs others, or does not come to an action soon.
  std::optional<Stretch> run_given(const Node& node, std::string_view snapshot, Outcome outcome,
                                   const std::vector<Touch>& given);
  /// The edge that did the same, or null.
  static Edge* find_equal(const Node& node, const Reply& reply, const Stretch& stretch);
  /// The new edge leads nowhere yet.
  Edge& add_edge(Node& node, const Reply& reply, Outcome outcome, const Stretch& stretch);
  Node& add_child(Edge& edge, Paused paused);

  /// Frees what no lap needs and `keep_live` does not pass to its argument.
  void shrink(const std::function<void(const std::function<void(Node*)>&)>& keep_live);

 private:
  [[nodiscard]] bool fits(const Edge& edge) const {
    for (const Access& access : edge.accesses) {
      if ((word_at(access.touch.address) & access.input_bits) != access.touch.before) return false;
    }
    return !edge.is_opaque && caches_;
  }
  [[nodiscard]] Edge* look_up(const Node& node, const Reply& reply) const;
  static void index_edge(Node& node, Edge& edge);
  std::unique_ptr<Node> make_node(ThreadId thread, Paused paused);
  bool sweep(Node& node);

  SharedCode& code_;
  const Settings& settings_;
  memory::Races& races_;
  OrderPlan plan_;
  memory::LocationWords words_;
  bool caches_;
  std::map<std::pair<ThreadId, Value>, std::unique_ptr<Node>> roots_;
  std::size_t bytes_ = 0;
};

}  // namespace turnstile::graphs
