// Point 1 of lap.hpp: the runs of steps that end with a new edge, and may be taken out of an execution.
#include "engines/graphs/laps.hpp"

namespace turnstile::graphs {
namespace {

constexpr unsigned deepest_nesting = 8;

/// Whether the last step only reads, and could be the load of `first` with another value.
bool may_hand_on(const Edge& first, const Edge& last) {
  const Node& load = *first.source;
  const Node& read = *last.source;
  return reads(read.action.op) && !last.reply.writes && !is_primitive(read.action.op) &&
         load.action.op == Op::load && load.action.location == read.action.location &&
         first.reply.value != last.reply.value &&
         covers(is_compare(read.action.op) ? read.orders.failure : read.orders.success, load.orders.success);
}

}  // namespace

/// The node's edge for a read of `value` with these inputs, if it can be had.
Edge* Laps::edge_reading(Node& node, Value value, const Bytes& inputs) {
  if (nesting_ == deepest_nesting) return nullptr;
  ++nesting_;
  Edge* const edge = follow_given(node, {value}, false, inputs.touches());
  --nesting_;
  return edge != nullptr && edge->target != nullptr ? edge : nullptr;
}

/// If `load` follows a spurious failure and finds the location changed: the same load after a failure that
/// has read that value too.
Edge* Laps::after_real_failure(const Edge& load) {
  const Action& action = load.source->action;
  const Edge* const failure = load.source->from;
  if (action.op != Op::load || failure == nullptr || !failure->reply.is_spurious) return nullptr;
  Node& compare = *failure->source;
  if (compare.action.op != Op::compare_exchange_weak || compare.action.location != action.location ||
      compare.orders.failure != Order::relaxed || load.reply.value == compare.action.expected ||
      !failure->accesses.empty() || failure->is_opaque || effect_of(load) == Effect::lasting)
    return nullptr;
  const Edge* const real = edge_reading(compare, load.reply.value, {});
  if (real == nullptr || !real->child || !real->accesses.empty() || real->child->action != action)
    return nullptr;
  return edge_reading(*real->child, load.reply.value, load.inputs());
}

/// The shortest lap that hands on a value, and the shortest that comes back to the same action.
std::vector<Lap> Laps::candidates(Edge& edge, const Stretch& stretch) {
  std::optional<Lap> back;
  std::optional<Lap> handing;
  const auto hand_on = [&](Node& anchor, Edge* stand_in) {
    if (stand_in != nullptr && stand_in->target->looks_like(stretch.next))
      handing = Lap::describe(edge, anchor, stand_in, tree_);
  };
  Balance balance;
  unsigned steps = 0;
  for (const Edge* first = &edge; first != nullptr && steps++ < longest_lap && !(back && handing);
       first = first->source->from) {
    const Effect effect = effect_of(*first);
    if (effect == Effect::lasting) break;
    balance.add_earlier(*first, effect);
    if (!balance.is_even()) continue;
    Node& anchor = *first->source;
    if (!back && anchor.looks_like(stretch.next)) back = Lap::describe(edge, anchor, nullptr, tree_);
    if (!handing && may_hand_on(*first, edge))
      hand_on(anchor, edge_reading(anchor, edge.reply.value, edge.inputs()));
  }
  if (Edge* const stand_in = handing ? nullptr : after_real_failure(edge))
    hand_on(*edge.source->from->source, stand_in);
  std::vector<Lap> found;
  if (handing) found.push_back(std::move(*handing));
  if (back) found.push_back(std::move(*back));
  return found;
}

}  // namespace turnstile::graphs
