// Which steps of a thread may be dropped from an execution; see laps.hpp.
#pragma once

#include <utility>
#include <vector>

#include "engines/graphs/tree.hpp"

namespace turnstile::graphs {

enum class Effect : std::uint8_t {
  none,
  rewrites,         // An update that writes the value it read.
  repeats_at_once,  // A store like the thread's last write of all.
  repeats,          // A store like its last write to that location.
  opens,            // Takes a lock, or leaves a set of sleepers.
  closes,
  lasting,
};

Effect effect_of(const Edge& edge);
Effect effect_of_store(const Node& node);

/// The locks that the thread holds as it runs along the edge, innermost first; only those taken of late.
std::vector<LocationId> locks_held(const Edge& edge, bool for_writing);

/// Walks back over edges, and says when all that they open they also close.
class Balance {
 public:
  void add_earlier(const Edge& edge, Effect effect);
  [[nodiscard]] bool is_even() const;

 private:
  struct Account {
    LocationId location;
    Value sum;
    bool starts_by_opening;
  };
  std::vector<Account> accounts_;
};

}  // namespace turnstile::graphs
