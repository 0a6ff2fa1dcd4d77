// RC11 (Lahav et al., PLDI 2017) with C++20's release sequences, straight from its definitions. It shares
// nothing with the operational model that the searches use, and serves as the judge of their results.
#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "core/action.hpp"

namespace turnstile::memory {

struct GraphEvent {
  /// Of the last kind is a notification: it has no value, but needs its location alive.
  enum class Type : std::uint8_t { read, write, fence, other };

  ThreadId thread = 0;
  Type type = Type::other;
  LocationId location = none;
  Order order = Order::relaxed;
  bool plain = false;
  bool updates = false;         // A write that is atomic with the event just before it in the graph.
  std::uint32_t source = none;  // For a read: the write, or none for the initial value. Otherwise what it
                                // follows, as a start does a spawn.
  std::uint32_t rank = 0;       // For a write: its place in modification order, from 1.
  bool is_silent = false;       // An atomic access that neither acquires nor releases, even with fences.
};

/// In an order that agrees with program order and reads-from; so there is no cycle of those.
using Graph = std::vector<GraphEvent>;

bool is_consistent(const Graph& graph);

/// For each of `events`: the rank of the latest store to its location that it, or an event that happens
/// before it, has written or read.
std::vector<std::uint32_t> latest_known(const Graph& graph, const std::vector<std::uint32_t>& events);

/// Whether `a` is `b` or happens before it.
bool is_ordered_before(const Graph& graph, std::uint32_t a, std::uint32_t b);

/// A load-buffering race, after Moiseenko, Kokologiannakis and Vafeiadis (OOPSLA 2022), as its load and
/// store. The load is relaxed, and so is a later store of its thread to another location, with no fence
/// between. Another thread reads that store, program order and reads-from lead on to a store to the load's
/// location, and the load does not happen before that. Without one, no reordering by a processor adds to
/// RC11's behaviours.
std::optional<std::pair<std::uint32_t, std::uint32_t>> find_load_buffering(const Graph& graph);

/// The race whose later event comes first.
std::optional<std::pair<std::uint32_t, std::uint32_t>> find_race(const Graph& graph);

}  // namespace turnstile::memory
