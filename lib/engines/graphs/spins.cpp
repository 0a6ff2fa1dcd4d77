#include "engines/graphs/spins.hpp"

#include <map>

namespace turnstile::graphs {
namespace {

constexpr unsigned longest_loop = 512;
constexpr unsigned deepest_thread = memory::History::most_events_of_thread / 2;

std::pair<SiteId, LocationId> access_of(const Action& action) { return {action.site, action.location}; }

}  // namespace

void SpinBound::look_at(Node& node) {
  node.is_cut = node.depth >= deepest_thread;
  if (node.is_cut || (node.action.location == none && node.action.op != Op::fence)) return;
  unsigned steps = 0;
  for (const Edge* edge = node.from; edge != nullptr && steps++ < longest_loop; edge = edge->source->from) {
    const Node& earlier = *edge->source;
    if (access_of(earlier.action) != access_of(node.action)) continue;
    node.repeats = earlier.repeats + 1;
    node.allowance = earlier.allowance;
    break;
  }
  if (node.repeats <= laps_ + node.allowance || node.unrolling > 0) return;
  // A loop that has outlasted its allowance was not counted after all.
  const std::optional<unsigned> left =
      node.allowance > 0 || endless_.contains(node.action.site) ? std::nullopt : laps_left(node);
  node.is_cut = !left;
  if (left) node.allowance = (2 * (*left + node.repeats)) + 1;
  if (!left) endless_.insert(node.action.site);
}

std::optional<unsigned> SpinBound::laps_left(const Node& node) {
  struct Trend {
    Outcome last;
    std::optional<Value> step;
  };
  std::map<std::pair<SiteId, LocationId>, Trend> trends;
  unsigned steps = 0;
  for (const Edge* edge = node.from; edge != nullptr && steps++ < longest_loop; edge = edge->source->from) {
    const Action& action = edge->source->action;
    const auto [entry, is_new] = trends.try_emplace(access_of(action), Trend{edge->outcome, {}});
    const bool counts = action.location != none && !is_primitive(action.op) &&
                        tree_.code().locations()[action.location].size <= sizeof(Value);
    if (!is_new && !entry->second.step)
      entry->second.step = counts ? entry->second.last.value - edge->outcome.value : 0;
  }

  // Memory has not yet had the edge that leads here.
  std::map<std::uintptr_t, Value> originals;
  const auto apply = [&](const Touch& touch) {
    if (touch.output == 0) return;
    originals.try_emplace(touch.address, word_at(touch.address));
    word_at(touch.address) = (word_at(touch.address) & ~spread_mask(touch.output)) | touch.after;
  };
  for (const Access& access : node.from->accesses) apply(access.touch);
  Paused paused{node.action, node.snapshot};
  unsigned laps = 0;
  for (steps = node.depth; steps < deepest_thread; ++steps) {
    const auto trend = trends.find(access_of(paused.action));
    if (trend == trends.end() || paused.action.op == Op::spawn) break;
    laps += access_of(paused.action) == access_of(node.action) ? 1U : 0U;
    trend->second.last.value += trend->second.step.value_or(0);
    Stretch stretch = tree_.code().stretch(node.thread, paused.snapshot, trend->second.last, Patience::brief);
    for (const Touch& touch : stretch.touches) apply(touch);
    paused = std::move(stretch.next);
    if (!stretch.is_outdated) continue;
    for (const auto& [address, word] : originals) word_at(address) = word;
    throw Outdated();
  }
  for (const auto& [address, word] : originals) word_at(address) = word;
  return steps < deepest_thread ? std::optional(laps) : std::nullopt;
}

}  // namespace turnstile::graphs
