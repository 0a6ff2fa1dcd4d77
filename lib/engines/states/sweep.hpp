// The safety search: breadth first, on all cores, keeping nothing but the states. It says whether there is a
// violation; finding the way to one is left to a search that keeps paths.
//
// Each slice of the frontier takes two steps. Threads expand states and sort the successors by partition;
// then each partition takes in its share. No state is ever contended, so there are no locks or atomics on the
// way. Ranks each own every n-th partition, and swap their successors between the two steps.
#pragma once

#include <cstdint>
#include <vector>

#include "core/budget.hpp"
#include "core/effort.hpp"
#include "engines/states/system.hpp"

namespace turnstile::states {

struct SweepOptions {
  bool wants_lingering = false;
  std::uint64_t cap = no_cap;     // Stop after about this many states.
  std::uint64_t after_gap = 0;    // Once a history has been cut, stop after this many more.
  bool stops_for_unknown = true;  // Stop soon after meeting an unknown edge.
  bool screens_lingering = false;
};

struct Sweep {
  std::uint64_t states = 0;
  bool violation = false;
  bool finished = false;
  Gaps gaps;
  std::vector<Word> lingering;  // Those of this rank.
  bool is_spread = false;
};

/// What the ranks have each found, as all will know it.
struct Stock {
  std::uint64_t states = 0;
  bool has_finding = false;
  bool has_work = false;
  Gaps gaps;
};
Stock pool(Crew& crew, const Stock& own);

Sweep sweep(System& system, Budget& budget, SweepOptions options);

}  // namespace turnstile::states
