#pragma once

#include <cstdint>

namespace turnstile {

inline constexpr std::uint64_t no_cap = ~std::uint64_t{0};

/// Bounds on a search that are counted in work and not in time, so that they bite alike on every machine.
struct Effort {
  std::uint64_t cap = no_cap;  // States, or graphs.
  /// How far to look for violations once it is clear that there will be no proof.
  std::uint64_t without_proof = 300'000;
  /// How many states may go to ruling out load buffering.
  std::uint64_t for_buffering = 200'000;
  /// Another search will be tried, so this one should stop as soon as it cannot end in a proof.
  bool gives_way = false;
};

}  // namespace turnstile
