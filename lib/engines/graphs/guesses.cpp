// The guessing half of laps.hpp, and what follows from a lap once it stands.
#include <algorithm>

#include "engines/graphs/droppable.hpp"
#include "engines/graphs/laps.hpp"

namespace turnstile::graphs {
namespace {

constexpr unsigned default_laps = 2048;
constexpr unsigned longest_lap = 256;
constexpr unsigned deepest_nesting = 8;
constexpr unsigned longest_look_ahead = 24;
/// Each late withdrawal costs a restart, so a site that keeps causing them is no longer guessed at.
constexpr unsigned most_late_withdrawals = 24;

std::vector<Touch> inputs_of(const Edge& edge) {
  std::vector<Touch> inputs;
  for (const Access& access : edge.accesses) {
    if (access.touch.input != 0)
      inputs.push_back(
          {.address = access.touch.address, .before = access.touch.before, .input = access.touch.input});
  }
  return inputs;
}

}  // namespace

Laps::Laps(Tree& tree, Usages& usages, const Settings& settings)
    : tree_(tree),
      usages_(usages),
      is_on_(settings.uses(Reduction::idle_laps, true)),
      seeks_leaks_(settings.require.no_leaks),
      most_laps_(settings.spins.value_or(default_laps)) {}

void Laps::clear() {
  laps_.clear();
  pending_.clear();
  overflow_.reset();
  nesting_ = 0;
  needs_second_look_ = false;
}

void Laps::keep_nodes(const std::function<void(Node*)>& keep) const {
  for (const Edge* lap : laps_) keep(lap->target);
}

Edge& Laps::grow(Node& node, const Reply& reply, Outcome outcome) {
  Edge& edge = add(node, reply, outcome, tree_.run(node, node.snapshot, outcome, nullptr, Patience::full));
  check_pending();
  return edge;
}

Edge& Laps::add(Node& node, const Reply& reply, Outcome outcome, Stretch stretch) {
  if (Edge* known = Tree::find_equal(node, reply, stretch)) return *known;
  Edge& edge = tree_.add_edge(node, reply, outcome, stretch);
  unsigned failed_after = 0;
  if (!guess(edge, stretch, failed_after)) {
    Node& child = tree_.add_child(edge, std::move(stretch.next));
    child.unrolling = failed_after;
    child.repeats_store = child.action.op == Op::store && effect_of_store(child) != Effect::lasting;
    on_node(child);
  }
  for (const auto& [hash, variant] : node.variants) {
    if (variant.origin != &edge) pending_.push_back({&node, variant, &edge});
  }
  return edge;
}

/// Null if the thread reads more than is given, or does not come to an action soon.
Edge* Laps::follow_given(Node& node, Outcome outcome, bool writes, const std::vector<Touch>& given) {
  const Reply reply = Tree::reply_for(node, outcome, writes);
  const auto is_given = [&](const Touch& touch) {
    const auto found = std::ranges::find(given, touch.address, &Touch::address);
    return touch.input == 0 || (found != given.end() && (touch.input & ~found->input) == 0 &&
                                (found->before & spread_mask(touch.input)) == touch.before);
  };
  for (const std::unique_ptr<Edge>& edge : node.edges) {
    if (edge->reply == reply && !edge->is_opaque &&
        std::ranges::all_of(edge->accesses, is_given, &Access::touch))
      return edge.get();
  }
  Stretch stretch = run_given(node, node.snapshot, outcome, given);
  if (stretch.is_opaque || stretch.next.action.op == Op::stuck ||
      !std::ranges::all_of(stretch.touches, is_given))
    return nullptr;
  return &add(node, reply, outcome, std::move(stretch));
}

/// The edge for the same load and value after a compare-exchange that fails in earnest, if `edge` is a load
/// that follows a spurious failure and finds the location changed.
Edge* Laps::after_real_failure(const Edge& edge, const Stretch& stretch) {
  const Node& load = *edge.source;
  const Edge* const failure = load.from;
  if (failure == nullptr || !failure->reply.is_spurious || load.action.op != Op::load || edge.is_opaque)
    return nullptr;
  Node& compare = *failure->source;
  if (compare.action.op != Op::compare_exchange_weak || compare.action.location != load.action.location ||
      compare.orders.failure != Order::relaxed || edge.reply.value == compare.action.expected ||
      !failure->accesses.empty() || failure->is_opaque || nesting_ == deepest_nesting)
    return nullptr;
  std::vector<Touch> given = stretch.touches;
  std::erase_if(given, [](const Touch& touch) { return touch.input == 0; });
  ++nesting_;
  const Edge* const real = follow_given(compare, {edge.reply.value}, false, {});
  const bool is_alike =
      real != nullptr && real->child && real->accesses.empty() && real->child->action == load.action;
  Edge* const twin = is_alike ? follow_given(*real->child, {edge.reply.value}, false, given) : nullptr;
  --nesting_;
  return twin != nullptr && twin->target != nullptr && twin->target->action == stretch.next.action ? twin
                                                                                                   : nullptr;
}

std::vector<Laps::Landing> Laps::landings(Edge& edge, const Stretch& stretch) {
  const Node& last = *edge.source;
  const bool only_reads = reads(last.action.op) && !edge.reply.writes && !is_primitive(last.action.op);
  const Order order = is_compare(last.action.op) ? last.orders.failure : last.orders.success;
  std::optional<Landing> back;
  std::optional<Landing> handed;
  Balance balance;
  unsigned steps = 0;
  for (const Edge* dropped = &edge; dropped != nullptr && steps++ < longest_lap && !(back && handed);
       dropped = dropped->source->from) {
    const Effect effect = effect_of(*dropped);
    if (effect == Effect::lasting) break;
    balance.add_earlier(*dropped, effect);
    Node& anchor = *dropped->source;
    if (!balance.is_even()) continue;
    if (!back && anchor.action == stretch.next.action) back = {&anchor};
    if (handed || !only_reads || anchor.action.op != Op::load ||
        anchor.action.location != last.action.location || dropped->reply.value == edge.reply.value ||
        !covers(order, anchor.orders.success) || nesting_ == deepest_nesting)
      continue;
    std::vector<Touch> given = stretch.touches;
    std::erase_if(given, [](const Touch& touch) { return touch.input == 0; });
    for (const Touch& touch : inputs_of(*dropped)) {
      if (std::ranges::count(given, touch.address, &Touch::address) == 0) given.push_back(touch);
    }
    ++nesting_;
    Edge* const other = follow_given(anchor, {edge.reply.value}, false, given);
    --nesting_;
    if (other != nullptr && other->target != nullptr && other->target->action == stretch.next.action)
      handed = {&anchor, other};
  }
  if (Edge* const twin = handed ? nullptr : after_real_failure(edge, stretch)) handed = {edge.source, twin};
  std::vector<Landing> found;
  for (const auto& landing : {handed, back}) {
    if (landing) found.push_back(*landing);
  }
  return found;
}

/// A lap that hands on a value often leads to a node with no edges yet, where any check passes. If it is in
/// fact a round of a counted loop, finding that out later would restart the search. So both states are run
/// ahead for a while, each site reading what it last did.
bool Laps::drifts_apart(const Edge& edge, const Node& target, std::string variant) {
  Paused usual{target.action, target.snapshot};
  for (unsigned steps = 0; steps < longest_look_ahead && variant != usual.snapshot; ++steps) {
    const Edge* last = &edge;
    for (unsigned back = 0; last != nullptr && last->source->action.site != usual.action.site; ++back)
      last = back < longest_lap ? last->source->from : nullptr;
    if (last == nullptr || effect_of(*last) == Effect::lasting) return false;
    Stretch one = tree_.run(target, usual.snapshot, last->outcome, nullptr, Patience::brief);
    Stretch other = tree_.run(target, variant, last->outcome, nullptr, Patience::brief);
    if (one.next.action != other.next.action) return true;
    usual = std::move(one.next);
    variant = std::move(other.next.snapshot);
  }
  return false;
}

bool Laps::guess(Edge& edge, const Stretch& stretch, unsigned& failed_after) {
  const Action& action = stretch.next.action;
  if (!is_on_ || (!has_location(action.op) && action.op != Op::fence)) return false;
  const std::vector<Landing> all = landings(edge, stretch);
  const auto withdrawn = withdrawn_.find(edge.path);
  for (std::size_t i = withdrawn == withdrawn_.end() ? 0 : withdrawn->second; i < all.size(); ++i) {
    Node& target = all[i].handed != nullptr ? *all[i].handed->target : *all[i].anchor;
    // A counted loop has been run to its end already.
    if (target.unrolling > 1 && all[i].handed == nullptr) {
      failed_after = target.unrolling - 1;
      continue;
    }
    if (!withdrawn_.empty() && withdrawn_.contains(shape_of(edge, target))) continue;
    if (late_withdrawals_[action.site] >= most_late_withdrawals && target.snapshot != stretch.next.snapshot)
      continue;
    if (all[i].handed != nullptr && drifts_apart(edge, target, stretch.next.snapshot)) continue;
    edge.target = &target;
    edge.lap = std::make_shared<Lap>();
    Trial trial{&edge};
    if (land(trial, edge, all[i], {.origin = &edge}, stretch) && run_tasks(trial) && holds(edge)) {
      edge.lap->is_checked = true;
      laps_.push_back(&edge);
      return true;
    }
    failed_after = trial.failed_after;
    for (Node* node : trial.touched) {
      std::erase_if(node->variants, [&](const auto& entry) { return entry.second.origin == &edge; });
      std::erase_if(node->watches, [&](const Watch& watch) { return watch.lap == &edge; });
    }
    std::erase_if(pending_, [&](const Task& task) { return task.variant.origin == &edge; });
    edge.target = nullptr;
    edge.lap.reset();
  }
  return false;
}

bool Laps::holds(const Edge& lap) {
  const ThreadId thread = lap.source->thread;
  return std::ranges::all_of(lap.lap->assumptions, [&](const Assumption& assumption) {
    const Usage& usage = usages_[assumption.word];
    const std::uint8_t mask = assumption.mask;
    const bool is_exposed = (usage.exposed & mask) != 0;
    switch (assumption.kind) {
      case Assumption::Kind::is_private: return usage.users.is_only(mask, thread);
      case Assumption::Kind::is_constant: return !is_exposed && usage.writers.is_only(mask, none - 1);
      case Assumption::Kind::has_one_writer: return usage.writers.is_only(mask, thread) && !is_exposed;
      case Assumption::Kind::is_uncontended: return (usage.contended & mask) == 0;
      case Assumption::Kind::is_never_tried: return usage.triers.is_only(mask, thread);
      case Assumption::Kind::is_never_stored: return usage.writers.is_only(mask, thread);
      case Assumption::Kind::is_never_peeked:
        return usage.peekers.is_only(mask, thread) &&
               ((usage.surveyed & mask) == 0 || thread == 0 || tree_.code().parent_of(thread) == 0);
      default: return (usage.notified_singly & mask) == 0;
    }
  });
}

bool Laps::may_prune(Edge& lap) {
  const auto is_exposed = [&](const std::pair<WordId, std::uint8_t>& part) {
    return (usages_[part.first].exposed & part.second) != 0;
  };
  if (std::ranges::any_of(lap.lap->footprint, is_exposed)) return false;
  return lap.lap->was_pruned = true;
}

void Laps::test_assumptions() {
  bool all_hold = true;
  for (Edge* lap : laps_) {
    if (lap->lap->was_pruned && !may_prune(*lap)) {
      lap->lap->was_pruned = false;
      needs_second_look_ = true;
    }
    if (holds(*lap)) continue;
    all_hold = false;
    ++withdrawn_[lap->path];
  }
  if (!all_hold) throw Outdated();
}

/// The same in every process, and for the laps of all threads that have come the same way with any values.
std::uint64_t Laps::shape_of(const Edge& lap, const Node& target) const {
  std::uint64_t shape = mix(target.depth);
  for (const Edge* edge = &lap; edge != nullptr; edge = edge->source->from) {
    const Site& site = tree_.code().sites()[edge->source->action.site];
    shape = mix(shape + (std::uint64_t{site.line} << 32U) + site.column);
  }
  return shape;
}

void Laps::withdraw(const Edge& lap) {
  // Those of its shape are likely to fail too, and each would cost a restart.
  withdrawn_.try_emplace(shape_of(lap, *lap.target));
  ++withdrawn_[lap.path];
  ++late_withdrawals_[lap.target->action.site];
  throw Outdated();
}

bool Laps::is_endless(const Edge& lap, const std::function<Value(LocationId)>& latest) {
  if (lap.lap->shortest_from == none) return false;
  std::set<WordId> written;
  std::vector<const Edge*> edges;
  for (const Edge* edge = &lap; edge != nullptr && edge->source->depth >= lap.lap->shortest_from;
       edge = edge->source->from) {
    edges.push_back(edge);
    for (const Access& access : edge->accesses) {
      if (access.touch.output != 0) written.insert(access.word);
    }
  }
  return std::ranges::all_of(edges, [&](const Edge* edge) {
    const Action& action = edge->source->action;
    // Of a pair that cancels out, either both go ahead or the thread is blocked.
    const bool compares = reads(action.op) && !(is_primitive(action.op) && edge->reply.writes);
    const Outcome now{compares ? latest(action.location) : 0};
    const bool is_same =
        !compares ||
        Tree::reply_for(*edge->source, now,
                        is_update(action.op) && updated_value(action, sizeof(Value), now)) == edge->reply;
    return is_same && !edge->reply.is_spurious &&
           std::ranges::all_of(edge->accesses, [&](const Access& access) {
             return written.contains(access.word) ||
                    (word_at(access.touch.address) & access.input_bits) == access.touch.before;
           });
  });
}

void Laps::write_laps(Writer& out) const {
  out << laps_.size();
  for (const Edge* lap : laps_) {
    std::vector<const Edge*> path;
    for (const Edge* edge = lap; edge != nullptr; edge = edge->source->from) path.push_back(edge);
    out << lap->source->thread << path.back()->source->action.expected << lap->target->depth << path.size();
    for (auto edge = path.rbegin(); edge != path.rend(); ++edge)
      out << (*edge)->outcome << (*edge)->reply.writes << (*edge)->path << inputs_of(**edge);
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
      if (!is_alike) ++withdrawn_[path];
      agrees &= is_alike;
      node = is_alike ? edge->target : nullptr;
    }
  }
  if (!agrees) throw Outdated();
}

void Laps::write_withdrawn(Writer& out) const {
  out << withdrawn_.size();
  for (const auto& [path, count] : withdrawn_) out << path << count;
}

void Laps::absorb_withdrawn(Reader& in) {
  for (auto count = in.get<std::size_t>(); count > 0; --count) {
    unsigned& own = withdrawn_[in.get<std::uint64_t>()];
    own = std::max(own, in.get<unsigned>());
  }
}

}  // namespace turnstile::graphs
