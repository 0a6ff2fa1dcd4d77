// Strongly connected components, by Tarjan's algorithm without recursion.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "core/action.hpp"

namespace turnstile {

/// The component of each node. `edges_of(node)` gives a random-access range of edges, each with a `target`;
/// those for which `keep(node, edge)` is false are ignored. A component is numbered after all that it
/// reaches.
template <class EdgesOf, class Keep>
std::vector<std::uint32_t> components(std::size_t nodes, EdgesOf edges_of, Keep keep) {
  struct Frame {
    std::uint32_t node;
    std::uint32_t arrival;
    std::size_t edge;
  };
  std::vector<std::uint32_t> component(nodes, none);
  std::vector<std::uint32_t> low(nodes, none);
  std::vector<std::uint32_t> open;
  std::vector<Frame> path;
  std::uint32_t arrivals = 0;
  std::uint32_t closed = 0;
  const auto arrive = [&](std::uint32_t node) {
    low[node] = arrivals++;
    open.push_back(node);
    path.push_back({node, low[node], 0});
  };
  for (std::uint32_t root = 0; root < nodes; ++root) {
    if (low[root] == none) arrive(root);
    while (!path.empty()) {
      Frame& frame = path.back();
      const auto& edges = edges_of(frame.node);
      if (frame.edge < edges.size()) {
        const auto& edge = edges[frame.edge];
        const bool kept = keep(frame.node, edge);
        if (kept && low[edge.target] == none) {
          arrive(edge.target);
          continue;
        }
        if (kept && component[edge.target] == none)
          low[frame.node] = std::min(low[frame.node], low[edge.target]);
        ++frame.edge;
        continue;
      }
      if (low[frame.node] == frame.arrival) {
        for (; component[frame.node] == none; open.pop_back()) component[open.back()] = closed;
        ++closed;
      }
      path.pop_back();
    }
  }
  return component;
}

}  // namespace turnstile
