// The layout of a memory state, worked out from the operations that a program contains. A program pays only
// for what it uses: without seq_cst there are no psc sets, and without fences no fence views.
#pragma once

#include <cstdint>
#include <set>
#include <vector>

#include "core/action.hpp"
#include "core/order_plan.hpp"
#include "memory/lanes.hpp"

namespace turnstile::memory {

struct Operation {
  Op op = Op::nothing;
  LocationId location = none;
  ActionOrders orders;
  std::uint32_t awaited = none;  // The number of the value that a wait or compare-exchange compares with.

  auto operator<=>(const Operation&) const = default;
};

/// RC11 orders seq_cst accesses of one location by happens-before. That needs a set for each location in each
/// view, which is the dearest part of the state.
///
/// The loose model leaves those edges out, and lets a merged store carry only what both its parts did.
/// Keeps: every violation and hang, since smaller views forbid less and hide no race. Whatever it finds is
/// searched for again in the exact model.
/// Relies on: a smaller view is never worse for the program. That fails for `notify_one`, where a larger view
/// lets a second sleeper take the wake-up, so a program with one is searched exactly.
/// Checked by "no reduction changes a verdict".
enum class Precision : std::uint8_t {
  exact,
  loose,  // Without those edges, and merging stores more freely: more behaviours, so a proof still holds.
  tight,  // With all of happens-before: fewer behaviours, so a violation still holds.
};

/// What a thread may yet do, as one mask a column. Whatever no thread's future can tell apart is forgotten.
struct Future {
  enum Mask : std::uint8_t {
    accesses,
    accesses_weakly,
    accesses_sc,
    reads_sc,
    writes_sc,
    acquires_from,
    writes_to,
    inspects,
    waits_on,
    publishes,
    masks
  };

  std::vector<Lane> lanes;  // The masks, one row each.

  bool operator<(const Future& other) const;
  /// True if this grew.
  bool include(const Future& other);
};

struct Shape {
  struct Cell {
    std::uint32_t column = none;      // Of an atomic: positions in its modification order.
    std::uint32_t written = none;     // Who knows of the last plain write.
    std::vector<std::uint32_t> read;  // By thread: who knows of its last access since then.
    std::uint32_t local_set = none;   // Which psc set of a bundle belongs to this location.
    std::uint32_t dead = none;        // The number of the value "not alive".
    bool notified_singly = false;
    std::vector<std::uint32_t>
        stored;  // By thread: who knows of its last atomic write, if others read plainly.
  };

  /// A thread's relaxed loads of a location, which may be the start of a load-buffering race.
  struct Suspect {
    ThreadId thread = 0;
    LocationId location = none;
    std::uint32_t known = none;  // Columns; see buffering.cpp.
    std::uint32_t escaped = none;
  };

  struct Options {
    bool sequential = false;
    Precision precision = Precision::exact;
    unsigned history = 16;
    bool drops_stores = true;
    bool merges_stores = true;
    bool clears_views = true;
    bool keeps_races = false;  // A plain access may be stale too, and is done even if it races.
    std::vector<Suspect> suspects;
  };

  /// `dead` gives each location's Cell::dead.
  Shape(const std::vector<std::set<Operation>>& operations, const std::vector<std::uint32_t>& dead,
        Options chosen);

  [[nodiscard]] Future no_future() const { return {std::vector<Lane>(Future::masks * row)}; }
  /// The offsets, once the columns are counted.
  void lay_out(std::uint32_t columns, std::uint32_t local_sets);
  [[nodiscard]] Future future_of(ThreadId thread, const Operation& operation) const;

  Options options;
  ThreadId threads;
  std::vector<Cell> cells;
  std::uint32_t atomics = 0;  // They take the first columns.
  bool psc = false;
  bool fences = false;
  bool sc_fences = false;
  bool notifies_singly = false;

  // Sizes and offsets, in lanes. A bundle is what release and acquire pass on: a view, then psc sets.
  std::size_t row = 0;
  std::size_t set = 0;
  std::size_t bundle = 0;
  std::size_t fenced_offset = 0;
  std::size_t to_fence_offset = 0;
  std::size_t own_offset = 0;
  std::size_t thread_block = 0;
  std::size_t store_block = 0;

  std::vector<Future> futures;  // The first is the empty one.
};

}  // namespace turnstile::memory
