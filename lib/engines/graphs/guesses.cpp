// Which candidates are worth checking. These rules only ever pass one over.
#include <algorithm>

#include "engines/graphs/laps.hpp"
#include "support/hash.hpp"

namespace turnstile::graphs {
namespace {

constexpr unsigned longest_look_ahead = 24;
/// Each late withdrawal costs a restart, so a site that keeps causing them is no longer guessed at.
constexpr unsigned most_late_withdrawals = 24;

}  // namespace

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
    Stretch one = tree_.run(target, usual.snapshot, last->outcome, Patience::brief);
    Stretch other = tree_.run(target, variant, last->outcome, Patience::brief);
    if (one.next.action != other.next.action) return true;
    usual = std::move(one.next);
    variant = std::move(other.next.snapshot);
  }
  return false;
}

bool Laps::guess(Edge& edge, const Stretch& stretch, unsigned& failed_after) {
  const Action& action = stretch.next.action;
  if (!is_on_ || (!has_location(action.op) && action.op != Op::fence)) return false;
  std::vector<Lap> all = candidates(edge, stretch);
  const auto refuted = refuted_.find(edge.path);
  for (std::size_t i = refuted == refuted_.end() ? 0 : refuted->second; i < all.size(); ++i) {
    const bool hands_on = all[i].stand_in != nullptr;
    Node& target = hands_on ? *all[i].stand_in->target : *all[i].anchor;
    // A counted loop has been run to its end already.
    if (target.unrolling > 1 && !hands_on) {
      failed_after = target.unrolling - 1;
      continue;
    }
    if (all[i].is_visible(usages_) || (!given_up_.empty() && given_up_.contains(shape_of(edge, target))))
      continue;
    if (late_withdrawals_[action.site] >= most_late_withdrawals && target.snapshot != stretch.next.snapshot)
      continue;
    if (hands_on && drifts_apart(edge, target, stretch.next.snapshot)) continue;
    edge.target = &target;
    edge.lap = std::make_shared<Lap>(std::move(all[i]));
    const std::optional<unsigned> failure = variants_.try_lap(edge, stretch.next.snapshot);
    if (!failure) return true;
    failed_after = *failure;
    edge.target = nullptr;
    edge.lap.reset();
  }
  return false;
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

}  // namespace turnstile::graphs
