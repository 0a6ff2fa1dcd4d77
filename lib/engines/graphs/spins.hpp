// The bound on loops that are not idle. A thread that has made one access too often is cut off there, which
// rules out a proof. A counted loop is spared: it is run on by itself, with the values that it has been
// getting, to see whether it ends. Nothing rests on that guess but where the cut falls.
#pragma once

#include <optional>
#include <set>

#include "engines/graphs/tree.hpp"

namespace turnstile::graphs {

class SpinBound {
 public:
  SpinBound(Tree& tree, unsigned laps) : tree_(tree), laps_(laps) {}

  /// Sets `is_cut` on a new node if need be.
  void look_at(Node& node);

  [[nodiscard]] unsigned laps() const { return laps_; }
  void set_laps(unsigned laps) { laps_ = laps; }

 private:
  /// How many more times the node's access is made, if that has an end.
  std::optional<unsigned> laps_left(const Node& node);

  Tree& tree_;
  unsigned laps_;
  std::set<SiteId> endless_;
};

}  // namespace turnstile::graphs
