// Points 3 and 4 of lap.hpp: runs the real states that a node stands for along each of its edges.
#pragma once

#include <deque>
#include <optional>
#include <set>

#include "engines/graphs/lap.hpp"

namespace turnstile::graphs {

class Variants {
 public:
  /// `needs_second_look` is set when a variant comes to a node that has lost edges.
  Variants(Tree& tree, const Settings& settings, bool& needs_second_look);

  /// Checks a new lap, after which the thread has this snapshot, against the edges that are known. If it
  /// fails, nothing of it is left, and the result is the number of laps after which it did.
  std::optional<unsigned> try_lap(Edge& lap, std::string snapshot);
  /// The variants of its node are to be run along a new edge.
  void offer(Edge& edge);
  /// Returns a lap that this refutes, or null.
  const Edge* run_offers();
  void clear();

  /// The site of a loop whose variants had no end.
  [[nodiscard]] std::optional<SiteId> overflow() const { return overflow_; }
  [[nodiscard]] unsigned most_laps() const { return most_laps_; }

 private:
  struct Task {
    Variant variant;
    const Edge* edge;
  };
  /// One check of variants, all of one origin.
  struct Trial {
    std::deque<Task> tasks;
    std::set<Node*> touched;
    unsigned laps = 0;
  };

  bool run(Trial& trial);
  bool follow(const Edge& edge, Variant& variant);
  [[nodiscard]] bool would_show(const Bytes& differences, const Edge& edge) const;
  bool arrive(Trial& trial, const Edge& edge, Variant variant);
  void attach(Trial& trial, Node& node, Variant variant);

  Tree& tree_;
  unsigned most_laps_;
  bool& needs_second_look_;
  std::deque<Task> offers_;
  std::optional<SiteId> overflow_;
};

}  // namespace turnstile::graphs
