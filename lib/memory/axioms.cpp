#include "memory/axioms.hpp"

#include <algorithm>

#include "memory/relation.hpp"

namespace turnstile::memory {
namespace {

using Type = GraphEvent::Type;

/// The latest event of `from`'s thread, at or before it, for which `wanted` holds.
template <class Wanted>
std::size_t latest_in_thread(const Graph& graph, std::size_t from, Wanted wanted) {
  for (std::size_t i = from + 1; i-- > 0;) {
    if (graph[i].thread == graph[from].thread && wanted(i)) return i;
  }
  return none;
}

/// The releases that head a release sequence from which `read` takes its value.
std::vector<std::size_t> releases_read_by(const Graph& graph, std::size_t read) {
  std::vector<std::size_t> heads;
  for (std::size_t write = graph[read].source; write != none && !graph[write].plain;
       write = graph[write].updates ? graph[write - 1].source : none) {
    if (!graph[write].is_silent)
      heads.push_back(latest_in_thread(graph, write, [&](std::size_t i) {
        return releases(graph[i].order) && (i == write || graph[i].type == Type::fence);
      }));
  }
  return heads;
}

/// Relates each event to those that happen before it.
Relation happens_after(const Graph& graph) {
  Relation after(graph.size());
  for (std::size_t b = 0; b < graph.size(); ++b) {
    const auto follow = [&](std::size_t a) {
      if (a == none) return;
      after.add(b, a);
      after.add_row(b, after, a);
    };
    follow(latest_in_thread(graph, b, [&](std::size_t i) { return i != b; }));
    if (graph[b].type == Type::other) follow(graph[b].source);
    if (!acquires(graph[b].order)) continue;
    for (std::size_t read = graph[b].type == Type::fence ? 0 : b; read <= b; ++read) {
      if (graph[read].type != Type::read || graph[read].plain || graph[read].is_silent ||
          graph[read].thread != graph[b].thread)
        continue;
      for (const std::size_t head : releases_read_by(graph, read)) follow(head);
    }
  }
  return after;
}

std::uint32_t rank_read_by(const Graph& graph, std::size_t read) {
  return graph[read].source == none ? 0 : graph[graph[read].source].rank;
}

}  // namespace

bool is_consistent(const Graph& graph) {
  const auto where = [&](auto holds) { return Relation::where(graph.size(), holds); };
  const auto same_location = [&](std::size_t a, std::size_t b) {
    return graph[a].location != none && graph[a].location == graph[b].location;
  };
  for (std::size_t write = 0; write < graph.size(); ++write) {
    if (graph[write].updates && graph[write].rank != rank_read_by(graph, write - 1) + 1) return false;
  }

  const Relation after = happens_after(graph);
  const Relation hb = where([&](std::size_t a, std::size_t b) { return after(b, a); });
  const Relation rf = where(
      [&](std::size_t a, std::size_t b) { return graph[b].type == Type::read && graph[b].source == a; });
  const Relation mo_or_rb = where([&](std::size_t a, std::size_t b) {
    if (!same_location(a, b) || graph[b].type != Type::write || graph[a].type == Type::other) return false;
    return (graph[a].type == Type::write ? graph[a].rank : rank_read_by(graph, a)) < graph[b].rank;
  });
  const Relation eco = (rf | mo_or_rb).closure();
  const Relation hb_eco = hb * eco;
  if (!hb_eco.is_irreflexive()) return false;

  const Relation sb =
      where([&](std::size_t a, std::size_t b) { return a < b && graph[a].thread == graph[b].thread; });
  const Relation sb_elsewhere =
      where([&](std::size_t a, std::size_t b) { return sb(a, b) && !same_location(a, b); });
  const Relation hb_here =
      where([&](std::size_t a, std::size_t b) { return hb(a, b) && same_location(a, b); });
  const Relation scb = sb | (sb_elsewhere * hb * sb_elsewhere) | hb_here | mo_or_rb;
  const Relation sc =
      where([&](std::size_t a, std::size_t b) { return a == b && graph[a].order == Order::seq_cst; });
  const Relation sc_fence =
      where([&](std::size_t a, std::size_t b) { return sc(a, b) && graph[a].type == Type::fence; });
  const Relation psc_base = (sc | (sc_fence * hb)) * scb * (sc | (hb * sc_fence));
  const Relation psc_fences = sc_fence * (hb | (hb_eco * hb)) * sc_fence;
  return (psc_base | psc_fences).closure().is_irreflexive();
}

bool is_ordered_before(const Graph& graph, std::uint32_t a, std::uint32_t b) {
  return a == b || happens_after(graph)(b, a);
}

std::optional<std::pair<std::uint32_t, std::uint32_t>> find_load_buffering(const Graph& graph) {
  const Relation after = happens_after(graph);
  const auto is_read_across = [&](std::size_t a, std::size_t b) {
    return graph[b].source == a && graph[a].thread != graph[b].thread;
  };
  const Relation causes = Relation::where(graph.size(), [&](std::size_t a, std::size_t b) {
                            return graph[b].source == a || (a < b && graph[a].thread == graph[b].thread);
                          }).closure();
  const Relation escapes = Relation::where(graph.size(), is_read_across) * causes;
  const auto is_open = [&](std::size_t event, Type type) {
    return graph[event].type == type && !graph[event].plain && !graph[event].is_silent;
  };
  for (std::uint32_t load = 0; load < graph.size(); ++load) {
    if (!is_open(load, Type::read) || acquires(graph[load].order)) continue;
    for (std::uint32_t store = load + 1; store < graph.size(); ++store) {
      if (graph[store].thread != graph[load].thread) continue;
      if (graph[store].type == Type::fence) break;
      if (!is_open(store, Type::write) || releases(graph[store].order) ||
          graph[store].location == graph[load].location)
        continue;
      for (std::size_t last = store; last < graph.size(); ++last) {
        if (graph[last].type == Type::write && graph[last].location == graph[load].location &&
            escapes(store, last) && !after(last, load))
          return std::pair(load, store);
      }
    }
  }
  return std::nullopt;
}

std::vector<std::uint32_t> latest_known(const Graph& graph, const std::vector<std::uint32_t>& events) {
  const Relation after = happens_after(graph);
  std::vector<std::uint32_t> ranks;
  for (const std::uint32_t event : events) {
    std::uint32_t& latest = ranks.emplace_back();
    for (std::uint32_t a = 0; a < event; ++a) {
      if (graph[a].location == graph[event].location && after(event, a))
        latest = std::max(latest, graph[a].type == Type::read ? rank_read_by(graph, a) : graph[a].rank);
    }
  }
  return ranks;
}

std::optional<std::pair<std::uint32_t, std::uint32_t>> find_race(const Graph& graph) {
  const Relation after = happens_after(graph);
  for (std::uint32_t b = 0; b < graph.size(); ++b) {
    if (graph[b].location == none) continue;
    for (std::uint32_t a = b; a-- > 0;) {
      const bool conflicting = graph[a].location == graph[b].location && (graph[a].plain || graph[b].plain) &&
                               (graph[a].type == Type::write || graph[b].type == Type::write);
      if (conflicting && !after(b, a)) return std::pair(a, b);
    }
  }
  return std::nullopt;
}

}  // namespace turnstile::memory
