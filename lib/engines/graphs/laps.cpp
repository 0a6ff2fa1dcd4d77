#include "engines/graphs/laps.hpp"

#include <algorithm>

namespace turnstile::graphs {

Laps::Laps(Tree& tree, Usages& usages, const Settings& settings)
    : tree_(tree),
      usages_(usages),
      is_on_(settings.uses(Reduction::idle_laps)),
      variants_(tree, settings, needs_second_look_) {}

void Laps::clear() {
  laps_.clear();
  variants_.clear();
  nesting_ = 0;
  needs_second_look_ = false;
}

void Laps::keep_nodes(const std::function<void(Node*)>& keep) const {
  for (const Edge* lap : laps_) keep(lap->target);
}

Edge& Laps::grow(Node& node, const Reply& reply, Outcome outcome) {
  Edge& edge = add(node, reply, outcome, tree_.run(node, node.snapshot, outcome));
  check_pending();
  return edge;
}

Edge& Laps::add(Node& node, const Reply& reply, Outcome outcome, Stretch stretch) {
  if (Edge* known = Tree::find_equal(node, reply, stretch)) return *known;
  Edge& edge = tree_.add_edge(node, reply, outcome, stretch);
  unsigned failed_after = 0;
  if (guess(edge, stretch, failed_after)) {
    accept(edge);
  } else {
    Node& child = tree_.add_child(edge, std::move(stretch.next));
    child.unrolling = failed_after;
    child.repeats_store = repeats_store(child, tree_);
    on_node(child);
  }
  variants_.offer(edge);
  return edge;
}

/// Null if the thread reads more than is given, or does not come to an action soon.
Edge* Laps::follow_given(Node& node, Outcome outcome, bool writes, const std::vector<Touch>& given) {
  const Reply reply = Tree::reply_for(node, outcome, writes);
  const auto is_given = [&](const Touch& touch) { return reads_only(touch, given); };
  for (const std::unique_ptr<Edge>& edge : node.edges) {
    if (edge->reply == reply && !edge->is_opaque &&
        std::ranges::all_of(edge->accesses, is_given, &Access::touch))
      return edge.get();
  }
  std::optional<Stretch> stretch = tree_.run_given(node, node.snapshot, outcome, given);
  return stretch ? &add(node, reply, outcome, std::move(*stretch)) : nullptr;
}

void Laps::accept(Edge& edge) {
  Lap& lap = *edge.lap;
  lap.is_checked = true;
  laps_.push_back(&edge);
  lap.anchor->laps.push_back(&edge);
  for (const auto& [word, use] : lap.footprint) usages_[word].in_laps.add(use);
  // Accesses that have been made already were not compared with it, here or where an outer lap starts.
  std::uint64_t blind_writes = lap.anchor->blind_writes;
  for (const Edge* earlier = lap.anchor->from; earlier != nullptr; earlier = earlier->source->from)
    blind_writes |= earlier->source->laps.empty() ? 0 : earlier->source->blind_writes;
  needs_second_look_ |= lap.meets([&](WordId word) {
    Use missed = usages_[word].rivals_of(lap.anchor->thread);
    if ((blind_writes & filter_bit(word)) == 0) missed.written = 0;
    return missed;
  });
}

void Laps::check_pending() {
  if (const Edge* refuted = variants_.run_offers()) withdraw(*refuted);
}

void Laps::withdraw(const Edge& lap) {
  // Those of its shape are likely to fail too, and each would cost a restart.
  given_up_.insert(shape_of(lap, *lap.target));
  ++refuted_[lap.path];
  ++late_withdrawals_[lap.target->action.site];
  throw Outdated();
}

void Laps::meet(const Node& node, WordId word, Use use) {
  for (const Edge* edge : node.laps) {
    if (edge->lap->meets([&](WordId other) { return other == word ? use : Use(); })) withdraw(*edge);
  }
}

bool Laps::may_prune(Lap& lap) {
  const auto has_rival = [&](const auto& part) {
    return part.second.conflicts_with(usages_[part.first].rivals_of(lap.anchor->thread));
  };
  if (std::ranges::any_of(lap.footprint, has_rival)) return false;
  return lap.was_pruned = true;
}

void Laps::review() {
  bool all_stand = true;
  for (Edge* edge : laps_) {
    Lap& lap = *edge->lap;
    if (lap.was_pruned && !may_prune(lap)) {
      lap.was_pruned = false;
      needs_second_look_ = true;
    }
    if (!lap.is_visible(usages_)) continue;
    all_stand = false;
    ++refuted_[edge->path];
  }
  if (!all_stand) throw Outdated();
}

void Laps::write_laps(Writer& out) const {
  out << laps_.size();
  for (const Edge* lap : laps_) {
    std::vector<const Edge*> path;
    for (const Edge* edge = lap; edge != nullptr; edge = edge->source->from) path.push_back(edge);
    out << lap->source->thread << path.back()->source->action.expected << lap->target->depth << path.size();
    for (auto edge = path.rbegin(); edge != path.rend(); ++edge)
      out << (*edge)->outcome << (*edge)->reply.writes << (*edge)->path << (*edge)->inputs().touches();
  }
}

void Laps::adopt_laps(Reader& in) {
  bool agrees = true;
  for (auto count = in.get<std::size_t>(); count > 0; --count) {
    const auto thread = in.get<ThreadId>();
    Node* node = tree_.known_root(thread, in.get<Value>());
    const auto depth = in.get<std::uint32_t>();
    for (auto steps = in.get<std::size_t>(); steps > 0; --steps) {
      const auto outcome = in.get<Outcome>();
      const auto writes = in.get<bool>();
      const auto path = in.get<std::uint64_t>();
      const auto given = in.get<std::vector<Touch>>();
      if (node == nullptr) continue;
      const Edge* edge = follow_given(*node, outcome, writes, given);
      check_pending();
      const bool is_alike = edge != nullptr && (edge->lap != nullptr) == (steps == 1) &&
                            (steps > 1 || edge->target->depth == depth);
      if (!is_alike) ++refuted_[path];
      agrees &= is_alike;
      node = is_alike ? edge->target : nullptr;
    }
  }
  if (!agrees) throw Outdated();
}

void Laps::write_withdrawn(Writer& out) const {
  out << std::vector(given_up_.begin(), given_up_.end()) << refuted_.size();
  for (const auto& [path, count] : refuted_) out << path << count;
}

void Laps::absorb_withdrawn(Reader& in) {
  for (const std::uint64_t shape : in.get<std::vector<std::uint64_t>>()) given_up_.insert(shape);
  for (auto count = in.get<std::size_t>(); count > 0; --count) {
    unsigned& own = refuted_[in.get<std::uint64_t>()];
    own = std::max(own, in.get<unsigned>());
  }
}

}  // namespace turnstile::graphs
