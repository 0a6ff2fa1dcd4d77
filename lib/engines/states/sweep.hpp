// The safety search: breadth first, on all cores, keeping nothing but the states. It says whether there is a
// violation; finding the way to one is left to a search that keeps paths.
//
// Each slice of the frontier takes two steps. Threads expand states and sort the successors by partition;
// then each partition takes in its share. No state is ever contended, so there are no locks or atomics on the
// way.
#pragma once

#include <cstdint>
#include <vector>

#include "core/budget.hpp"
#include "engines/states/system.hpp"

namespace turnstile::states {

inline constexpr std::uint64_t no_cap = ~std::uint64_t{0};

struct SweepOptions {
  bool wants_lingering = false;
  std::uint64_t cap = no_cap;     // Stop after about this many states.
  std::uint64_t after_gap = 0;    // Once a history has been cut, stop after this many more.
  bool stops_for_unknown = true;  // Stop soon after meeting an unknown edge.
};

struct Sweep {
  std::uint64_t states = 0;
  bool violation = false;
  bool finished = false;
  Gaps gaps;
  std::vector<Word> lingering;
};

Sweep sweep(System& system, Budget& budget, SweepOptions options);

}  // namespace turnstile::states
