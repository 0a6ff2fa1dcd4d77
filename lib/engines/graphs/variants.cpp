// The checking half of laps.hpp: runs variants along edges.
#include <algorithm>

#include "engines/graphs/droppable.hpp"
#include "engines/graphs/laps.hpp"
#include "support/hash.hpp"

namespace turnstile::graphs {
namespace {

using Sort = Assumption::Kind;

/// Once no proof is possible, later loops get only this many laps.
constexpr unsigned laps_without_proof = 20;

void overlay(Differences& differences, std::uintptr_t address, std::uint8_t mask, Value value) {
  if (mask == 0) return;
  auto& [known, bytes] = differences[address];
  known |= mask;
  bytes = (bytes & ~spread_mask(mask)) | (value & spread_mask(mask));
}

/// Removes those of the bytes of `mask` that have the same value in `value`.
void cancel(Differences& differences, std::uintptr_t address, std::uint8_t mask, Value value) {
  const auto found = differences.find(address);
  if (found == differences.end()) return;
  auto& [known, bytes] = found->second;
  for (unsigned byte = 0; byte < 8; ++byte) {
    if (((mask >> byte) & 1U) != 0 && (((bytes ^ value) >> (8 * byte)) & 0xffU) == 0)
      known &= static_cast<std::uint8_t>(~(1U << byte));
  }
  bytes &= spread_mask(known);
  if (known == 0) differences.erase(found);
}

std::uint8_t mask_at(const Differences& differences, std::uintptr_t address) {
  const auto found = differences.find(address);
  return found == differences.end() ? 0 : found->second.first;
}

Touch touch_at(const std::vector<Touch>& touches, std::uintptr_t address) {
  const auto found = std::ranges::find(touches, address, &Touch::address);
  return found == touches.end() ? Touch{} : *found;
}

Touch touch_at(const Edge& edge, std::uintptr_t address) {
  const auto found = std::ranges::lower_bound(edge.accesses, address, {},
                                              [](const Access& access) { return access.touch.address; });
  return found == edge.accesses.end() || found->touch.address != address ? Touch{} : found->touch;
}

/// The edge's inputs, as they are in the real execution.
std::vector<Touch> given_for(const Edge& edge, Differences differences) {
  for (const Access& access : edge.accesses)
    overlay(differences, access.touch.address,
            static_cast<std::uint8_t>(access.touch.input & ~mask_at(differences, access.touch.address)),
            access.touch.before);
  std::vector<Touch> given;
  for (const auto& [address, bytes] : differences)
    given.push_back({.address = address, .before = bytes.second, .input = bytes.first});
  return given;
}

bool changes_life(const Touch& touch) { return touch.has(Touch::frees) || touch.has(Touch::allocates); }

}  // namespace

Stretch Laps::run_given(const Node& node, std::string_view snapshot, Outcome outcome,
                        const std::vector<Touch>& given) {
  struct Restorer {
    std::vector<std::pair<std::uintptr_t, Value>> words;
    ~Restorer() {
      for (const auto& [address, word] : words) word_at(address) = word;
    }
  } restorer;
  for (const Touch& touch : given) {
    const Value word = word_at(touch.address);
    // Constants may lie in memory that cannot be written.
    if ((word & spread_mask(touch.input)) == touch.before) continue;
    restorer.words.emplace_back(touch.address, word);
    word_at(touch.address) = (word & ~spread_mask(touch.input)) | touch.before;
  }
  return tree_.run(node, snapshot, outcome, &given, Patience::brief);
}

void Laps::assume(Trial& trial, Sort kind, LocationId location) const {
  for (const auto& [word, mask] : tree_.words()[location])
    trial.origin->lap->assumptions.insert({kind, word, mask});
}

void Laps::watch(Trial& trial, Node& anchor, WordId word, std::uint8_t mask, bool is_plain,
                 const Edge* along) {
  const std::vector<LocationId> locks =
      along == nullptr ? std::vector<LocationId>() : locks_held(*along, false);
  const LocationId guard = locks.empty() ? none : locks[0];
  if (is_plain) trial.origin->lap->assumptions.insert({Sort::is_never_stored, word, mask});
  auto& footprint = trial.origin->lap->footprint;
  if (std::ranges::count(footprint, std::pair(word, mask)) == 0) footprint.emplace_back(word, mask);
  // An access that is kept, with no write or fence between, races with all that the dropped one does.
  const auto leave_out = [&](const Action& action) {
    if (action.location == none) return;
    for (const auto& part : tree_.words()[action.location])
      mask &= static_cast<std::uint8_t>(part.word == word ? ~part.mask : 0xff);
  };
  leave_out(anchor.action);
  for (const Edge* kept = anchor.from; kept != nullptr && mask != 0; kept = kept->source->from) {
    for (const Access& access : kept->accesses)
      mask &=
          static_cast<std::uint8_t>(access.word == word ? ~(access.touch.read | access.touch.written) : 0xff);
    if (kept->reply.writes || !reads(kept->source->action.op)) break;
    leave_out(kept->source->action);
  }
  if (mask != 0) add_watch(trial, anchor, {word, mask, trial.origin, guard});
}

void Laps::add_watch(Trial& trial, Node& node, const Watch& watch) {
  const auto is_same = [&](const Watch& known) {
    return known.word == watch.word && (watch.mask & ~known.mask) == 0 && known.lap == watch.lap &&
           (known.guard == none || known.guard == watch.guard);
  };
  if (std::ranges::any_of(node.watches, is_same)) return;
  node.watches.push_back(watch);
  trial.touched.insert(&node);
  needs_second_look_ |= (node.unordered_writes & filter_bit(watch.word)) != 0 &&
                        (usages_[watch.word].exposed & watch.mask) != 0;
  for (Node* const heir : node.heirs) add_watch(trial, *heir, watch);
}

/// The nodes back from `last` are left out, so the one that stays takes over their watches, now and later.
void Laps::bequeath(Trial& trial, Node& last, const Landing& landing) {
  // After a real failure that stands for a spurious one, the thread is not at the anchor either.
  const bool leaves_anchor = landing.handed != nullptr && landing.handed->source != landing.anchor;
  Node& heir = leaves_anchor ? *landing.anchor->from->source : *landing.anchor;
  for (Node* node = &last; node != &heir; node = node->from->source) {
    if (std::ranges::count(node->heirs, &heir) != 0) continue;
    node->heirs.push_back(&heir);
    for (const Watch& inherited : node->watches) add_watch(trial, heir, inherited);
  }
}

/// `twin` is an edge that is kept, with no atomic write between it and this plain one. Where it writes the
/// same bytes, as when a retry sets a node's link again, they need not be the thread's alone: whatever races
/// with this write races with that one, or else leads to the end of the lap, and so shows in the execution
/// that stops there.
void Laps::drop_write(Trial& trial, const Touch& touch, const Edge* twin) {
  if (touch.written == 0) return;
  Lap& lap = *trial.origin->lap;
  const WordId word = usages_.word_for(touch.address);
  const std::uint8_t covered = twin == nullptr ? 0 : touch_at(*twin, touch.address).written;
  if (const auto rest = static_cast<std::uint8_t>(touch.written & ~covered))
    lap.assumptions.insert({Sort::is_private, word, rest});
  if (covered != 0 && std::ranges::count(lap.footprint, std::pair(word, covered)) == 0)
    lap.footprint.emplace_back(word, covered);
}

/// Notes what it takes to drop the edge's step, and unless it is the last, the accesses after it.
void Laps::drop(Trial& trial, Node& anchor, const Edge& edge, const Edge* twin, bool is_last) {
  const Action& action = edge.source->action;
  switch (effect_of(edge)) {
    case Effect::rewrites: assume(trial, Sort::is_never_notified_singly, action.location); break;
    case Effect::repeats: assume(trial, Sort::has_one_writer, action.location); [[fallthrough]];
    case Effect::repeats_at_once: assume(trial, Sort::is_uncontended, action.location); break;
    case Effect::opens: assume(trial, Sort::is_never_tried, action.location); break;
    default: break;
  }
  if (edge.reply.writes && !is_primitive(action.op)) assume(trial, Sort::is_never_peeked, action.location);
  if (action.op == Op::store) assume(trial, Sort::is_never_notified_singly, action.location);
  if (action.location != none) {
    for (const auto& [word, mask] : tree_.words()[action.location]) watch(trial, anchor, word, mask, false);
  }
  for (const Access& access : is_last ? std::span<const Access>() : edge.accesses) {
    if (access.touch.has(Touch::is_fresh)) continue;
    drop_write(trial, access.touch, twin);
    if (access.touch.read != 0) watch(trial, anchor, access.word, access.touch.read, true, &edge);
  }
}

/// The variant has taken the last edge of a lap, and done `stretch`.
bool Laps::land(Trial& trial, Edge& edge, const Landing& landing, const Variant& variant,
                const Stretch& stretch) {
  Node& anchor = *landing.anchor;
  std::vector<const Edge*> dropped{&edge};
  while (dropped.back()->source != &anchor) dropped.push_back(dropped.back()->source->from);
  const bool publishes = std::ranges::any_of(
      dropped, [](const Edge* step) { return step->reply.writes || step->source->action.op == Op::fence; });
  const Edge* const twin = publishes ? nullptr : landing.handed != nullptr ? landing.handed : anchor.from;
  bequeath(trial, *edge.source, landing);
  Variant next{stretch.next.snapshot, {}, variant.origin, variant.laps + 1};
  for (auto earlier = dropped.rbegin(); earlier != dropped.rend(); ++earlier) {
    drop(trial, anchor, **earlier, twin, *earlier == &edge);
    for (const Access& access : *earlier == &edge ? std::span<const Access>() : (*earlier)->accesses)
      overlay(next.differences, access.touch.address, access.touch.output, access.touch.after);
  }
  for (const auto& [address, bytes] : variant.differences)
    overlay(next.differences, address, bytes.first, bytes.second);

  if (landing.handed != nullptr) {
    // The edge that stands for this one must be the one that memory would choose.
    for (const Access& access : landing.handed->accesses) {
      const Touch& touch = access.touch;
      if ((touch.input & mask_at(next.differences, touch.address)) != 0) return false;
      const auto unread =
          static_cast<std::uint8_t>(touch.input & ~touch_at(stretch.touches, touch.address).input);
      if (unread != 0) trial.origin->lap->assumptions.insert({Sort::is_constant, access.word, unread});
    }
    return pass(trial, *landing.handed, std::move(next), stretch);
  }

  if (edge.lap && (edge.lap->shortest_from == none || anchor.depth > edge.lap->shortest_from)) {
    needs_second_look_ |= edge.was_taken;
    edge.lap->shortest_from = anchor.depth;
  }
  for (const Touch& touch : stretch.touches) {
    if (changes_life(touch)) return false;
    overlay(next.differences, touch.address, touch.output, touch.after);
    if (touch.has(Touch::is_fresh)) continue;
    const WordId word = usages_.word_for(touch.address);
    drop_write(trial, touch, twin);
    if (touch.read != 0) watch(trial, anchor, word, touch.read, true, &edge);
  }
  for (const Access& access : twin == nullptr ? std::span<const Access>() : twin->accesses)
    cancel(next.differences, access.touch.address, access.touch.output, access.touch.after);
  attach(trial, anchor, std::move(next));
  return true;
}

/// An action gets its value from the execution that stands for the real one, as does the search for leaks.
bool Laps::reads_differences(const Action& action, const Differences& differences) const {
  if (action.location == none)
    return seeks_leaks_ && action.op >= Op::end && action.op <= Op::quit && !differences.empty();
  const Location& cell = tree_.code().locations()[action.location];
  bool overlaps = false;
  for_each_word(cell.address, cell.size, [&](std::uintptr_t address, std::uint8_t mask) {
    overlaps |= (mask_at(differences, address) & mask) != 0;
  });
  return overlaps;
}

/// The variant has had the edge's outcome, and done `stretch`.
bool Laps::pass(Trial& trial, Edge& edge, Variant variant, const Stretch& stretch) {
  if (reads_differences(edge.source->action, variant.differences)) return false;
  if (edge.lap) {
    std::vector<Landing> all = landings(edge, stretch);
    const auto usual = std::ranges::find(all, edge.target, [](const Landing& landing) {
      return landing.handed != nullptr ? landing.handed->target : landing.anchor;
    });
    return !all.empty() && land(trial, edge, usual != all.end() ? *usual : all[0], variant, stretch);
  }
  if (edge.target == nullptr || stretch.next.action != edge.target->action) return false;
  std::set<Assumption>& assumptions = trial.origin->lap->assumptions;
  Differences& differences = variant.differences;
  if (const Op op = edge.source->action.op;
      edge.reply.writes || op == Op::spawn || op == Op::end || op == Op::quit) {
    for (const auto& [address, bytes] : differences)
      assumptions.insert({Sort::is_private, usages_.word_for(address), bytes.first});
  }
  for (const Access& access : edge.accesses) {
    const Touch& touch = access.touch;
    const Touch own = touch_at(stretch.touches, touch.address);
    cancel(differences, touch.address, touch.input, touch.before);
    // Where the edge writes and the variant does not, the real bytes stay as they were.
    const auto kept =
        static_cast<std::uint8_t>(touch.output & ~own.output & ~mask_at(differences, touch.address));
    if ((kept & ~touch.input) != 0 || changes_life(touch) != changes_life(own) || touch.ended != own.ended)
      return false;
    overlay(differences, touch.address, kept, touch.before);
  }
  for (const Touch& touch : stretch.touches) {
    const Touch usual = touch_at(edge, touch.address);
    if (changes_life(touch) && touch.flags != usual.flags) return false;
    overlay(differences, touch.address, touch.output, touch.after);
    if (touch.has(Touch::is_fresh)) continue;
    if (const auto more = static_cast<std::uint8_t>(touch.written & ~usual.written))
      assumptions.insert({Sort::is_private, usages_.word_for(touch.address), more});
    if (const auto more = static_cast<std::uint8_t>(touch.read & ~usual.read & ~usual.written))
      watch(trial, *edge.target, usages_.word_for(touch.address), more, true);
  }
  for (const Access& access : edge.accesses)
    cancel(differences, access.touch.address, access.touch.output, access.touch.after);
  // Other threads may read at once what is not in a fresh block.
  for (const auto& [address, bytes] : differences) {
    const Touch own = touch_at(stretch.touches, address);
    if ((own.output | touch_at(edge, address).output) != 0 && !own.has(Touch::is_fresh))
      assumptions.insert({Sort::is_private, usages_.word_for(address), bytes.first});
  }
  variant.snapshot = stretch.next.snapshot;
  attach(trial, *edge.target, std::move(variant));
  return true;
}

void Laps::attach(Trial& trial, Node& node, Variant variant) {
  if (variant.differences.empty() && variant.snapshot == node.snapshot) return;
  const std::uint64_t hash = std::hash<std::string>()(variant.snapshot);
  for (auto [entry, end] = node.variants.equal_range(hash); entry != end; ++entry) {
    const Variant& known = entry->second;
    const bool stands = known.origin == variant.origin || known.origin->lap->is_checked;
    if (stands && known.snapshot == variant.snapshot && known.differences == variant.differences) return;
  }
  const unsigned most = overflow_ ? std::min(most_laps_, laps_without_proof) : most_laps_;
  if (variant.laps > most || node.variants.size() > 4 * std::max<std::size_t>(most, 2048)) {
    if (!overflow_)
      overflow_ = node.action.site != none ? node.action.site : variant.origin->target->action.site;
    return;
  }
  needs_second_look_ |= node.lost_edges != 0;
  trial.touched.insert(&node);
  tree_.count_bytes(variant.snapshot.size() + sizeof variant);
  // The same lap again comes first. If the loop is counted, that reaches its end without trying every mix of
  // values on the way.
  const Edge* again = trial.origin;
  while (again != nullptr && again->source->depth > node.depth) again = again->source->from;
  for (const std::unique_ptr<Edge>& edge : node.edges) {
    // An edge that is still being guessed at is offered to all variants afterwards.
    if (edge->target == nullptr) continue;
    trial.tasks.insert(edge.get() == again ? trial.tasks.begin() : trial.tasks.end(),
                       {&node, variant, edge.get()});
  }
  node.variants.emplace(hash, std::move(variant));
}

bool Laps::run_tasks(Trial& trial) {
  while (!trial.tasks.empty()) {
    Task task = std::move(trial.tasks.front());
    trial.tasks.pop_front();
    trial.failed_after = task.variant.laps;
    if (task.edge->is_opaque) return false;
    const std::vector<Touch> given = given_for(*task.edge, task.variant.differences);
    const Stretch stretch = run_given(*task.node, task.variant.snapshot, task.edge->outcome, given);
    const auto is_given = [&](const Touch& touch) {
      return (touch.input & ~touch_at(given, touch.address).input) == 0;
    };
    if (stretch.is_opaque || !std::ranges::all_of(stretch.touches, is_given) ||
        !pass(trial, *task.edge, std::move(task.variant), stretch))
      return false;
  }
  return true;
}

void Laps::check_pending() {
  while (!pending_.empty()) {
    Trial trial{pending_.front().variant.origin};
    trial.tasks.push_back(std::move(pending_.front()));
    pending_.pop_front();
    if (!run_tasks(trial)) withdraw(*trial.origin);
  }
}

}  // namespace turnstile::graphs
