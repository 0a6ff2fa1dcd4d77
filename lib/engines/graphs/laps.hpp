// Grows the tree, guessing at each new edge whether it ends an idle lap, and keeps the laps that stand.
// lap.hpp has the argument.
#pragma once

#include <deque>
#include <optional>
#include <set>
#include <utility>

#include "engines/graphs/lap.hpp"
#include "engines/graphs/variants.hpp"

namespace turnstile::graphs {

class Laps {
 public:
  Laps(Tree& tree, Usages& usages, const Settings& settings);

  /// Adds the edge that the thread takes on memory as it is. Throws Outdated if an earlier guess turns out
  /// wrong.
  Edge& grow(Node& node, const Reply& reply, Outcome outcome);

  /// The access depends on the node's step, and is not ordered after it. Throws Outdated if it conflicts with
  /// a lap that may have been dropped there.
  void meet(const Node& node, WordId word, Use use);
  /// Whether an execution whose lap can never change may be given up at once: nothing conflicts with the lap.
  bool may_prune(Lap& lap);
  /// Holds the laps against what the search has done since they were guessed. Throws Outdated.
  void review();

  /// Part of the search was done without knowing something that it needed, so it must be gone over again.
  bool take_second_look() { return std::exchange(needs_second_look_, false); }
  [[nodiscard]] const Variants& variants() const { return variants_; }
  /// For a new, empty tree.
  void clear();
  void keep_nodes(const std::function<void(Node*)>& keep) const;
  /// Called with each new node.
  std::function<void(Node&)> on_node;

  // For the workers of one search, each of which must accept every other's laps.
  void write_laps(Writer& out) const;
  void adopt_laps(Reader& in);
  void write_withdrawn(Writer& out) const;
  void absorb_withdrawn(Reader& in);

 private:
  // laps.cpp
  Edge& add(Node& node, const Reply& reply, Outcome outcome, Stretch stretch);
  Edge* follow_given(Node& node, Outcome outcome, bool writes, const std::vector<Touch>& given);
  void accept(Edge& edge);
  void check_pending();
  /// The lap is followed from now on. Throws Outdated.
  [[noreturn]] void withdraw(const Edge& lap);
  // candidates.cpp
  std::vector<Lap> candidates(Edge& edge, const Stretch& stretch);
  Edge* edge_reading(Node& node, Value value, const Bytes& inputs);
  Edge* after_real_failure(const Edge& load);
  // guesses.cpp
  bool guess(Edge& edge, const Stretch& stretch, unsigned& failed_after);
  bool drifts_apart(const Edge& edge, const Node& target, std::string variant);
  [[nodiscard]] std::uint64_t shape_of(const Edge& lap, const Node& target) const;

  Tree& tree_;
  Usages& usages_;
  bool is_on_;
  bool needs_second_look_ = false;
  Variants variants_;
  std::vector<Edge*> laps_;
  std::map<std::uint64_t, unsigned> refuted_;  // By path: how many of its candidates.
  std::set<std::uint64_t> given_up_;           // Shapes that are no longer guessed.
  std::map<SiteId, unsigned> late_withdrawals_;
  unsigned nesting_ = 0;
};

}  // namespace turnstile::graphs
