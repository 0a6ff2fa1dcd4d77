// The reductions and shortcuts. Each has its argument where it is made, and a switch here.
#pragma once

#include <cstdint>

#include "support/names.hpp"

namespace turnstile {

enum class Reduction : std::uint8_t {
  table_folding,         // automaton/reduce.hpp
  read_pruning,          // engines/states/interned_system.cpp
  transactions,          // engines/states/transactions.hpp
  hang_screening,        // engines/states/screen.hpp
  store_dropping,        // memory/forget.cpp
  store_merging,         // memory/forget.cpp
  view_clearing,         // memory/forget.cpp
  loose_model,           // memory/shape.hpp
  sc_shortcut,           // memory/sequential.cpp
  counterexample_reuse,  // orders/trials.hpp
  idle_laps,             // engines/graphs/lap.hpp
  stale_laps,            // engines/graphs/explorer.cpp
  fresh_atomics,         // runtime/guest/atomics.cpp
  step_cache,            // engines/graphs/tree.hpp
};

constexpr auto spellings(Reduction /*tag*/) {
  return spelled("table-folding", "read-pruning", "transactions", "hang-screening", "store-dropping",
                 "store-merging", "view-clearing", "loose-model", "sc-shortcut", "counterexample-reuse",
                 "idle-laps", "stale-laps", "fresh-atomics", "step-cache");
}

}  // namespace turnstile
