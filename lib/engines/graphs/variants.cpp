#include "engines/graphs/variants.hpp"

#include <algorithm>

namespace turnstile::graphs {
namespace {

constexpr unsigned default_laps = 2048;
/// Once no proof is possible, later loops get only this many laps.
constexpr unsigned laps_without_proof = 20;

bool only_reads(const Touch& touch) { return (touch.output | touch.written) == 0; }

/// Values aside, the variant does to the word what the edge does, or reads less.
bool touches_alike(const Touch& real, const Touch& usual) {
  if (!is_within(real.read, usual.read | usual.written) || !is_within(real.needed, usual.needed))
    return false;
  if (only_reads(real)) return only_reads(usual) && is_within(real.flags & Touch::needs_life, usual.flags);
  return real.output == usual.output && real.written == usual.written && real.ended == usual.ended &&
         real.dead == usual.dead && real.flags == usual.flags;
}

}  // namespace

Variants::Variants(Tree& tree, const Settings& settings, bool& needs_second_look)
    : tree_(tree), most_laps_(settings.spins.value_or(default_laps)), needs_second_look_(needs_second_look) {}

void Variants::clear() {
  offers_.clear();
  overflow_.reset();
}

std::optional<unsigned> Variants::try_lap(Edge& lap, std::string snapshot) {
  const std::optional<SiteId> overflow = overflow_;
  Trial trial;
  if (arrive(trial, lap, {.snapshot = std::move(snapshot), .origin = &lap}) && run(trial))
    return std::nullopt;
  for (Node* node : trial.touched)
    std::erase_if(node->variants, [&](const auto& entry) { return entry.second.origin == &lap; });
  overflow_ = overflow;
  return trial.laps;
}

void Variants::offer(Edge& edge) {
  for (const auto& [hash, variant] : edge.source->variants) {
    if (variant.origin != &edge) offers_.push_back({variant, &edge});
  }
}

const Edge* Variants::run_offers() {
  for (; !offers_.empty(); offers_.pop_front()) {
    const Edge* const origin = offers_.front().variant.origin;
    Trial trial;
    trial.tasks.push_back(std::move(offers_.front()));
    if (!run(trial)) return origin;
  }
  return nullptr;
}

bool Variants::run(Trial& trial) {
  while (!trial.tasks.empty()) {
    auto [variant, edge] = std::move(trial.tasks.front());
    trial.tasks.pop_front();
    trial.laps = variant.laps;
    if (!follow(*edge, variant) || !arrive(trial, *edge, std::move(variant))) return false;
  }
  return true;
}

/// Whether the edge's step lets another thread at the bytes, or takes its value from them.
bool Variants::would_show(const Bytes& differences, const Edge& edge) const {
  if (differences.empty()) return false;
  bool shows = edge.publishes();
  if (const LocationId location = edge.source->action.location; location != none) {
    const Location& cell = tree_.code().locations()[location];
    for_each_word(cell.address, cell.size, [&](std::uintptr_t address, std::uint8_t mask) {
      shows |= (differences.mask_at(address) & mask) != 0;
    });
  }
  return shows;
}

/// Takes the variant along the edge. False if it does something else.
bool Variants::follow(const Edge& edge, Variant& variant) {
  Bytes& differences = variant.differences;
  if (edge.is_opaque || would_show(differences, edge)) return false;
  Bytes given = differences;
  given.add(edge.inputs());
  std::optional<Stretch> real =
      tree_.run_given(*edge.source, variant.snapshot, edge.outcome, given.touches());
  if (!real || !edge.target->looks_like(real->next)) return false;
  for (const Touch& touch : real->touches) {
    const Touch usual = edge.touch_at(touch.address);
    if (!touches_alike(touch, usual)) return false;
    differences.set(touch.address, touch.output, touch.after);
    differences.remove_equal(touch.address, usual.output, usual.after);
    differences.remove(touch.address, touch.dead);
  }
  variant.snapshot = std::move(real->next.snapshot);
  return std::ranges::all_of(edge.accesses, [&](const Access& access) {
    return only_reads(access.touch) ||
           std::ranges::binary_search(real->touches, access.touch.address, {}, &Touch::address);
  });
}

/// The variant has come to the end of the edge. If that ends a lap, the search's memory forgets the lap.
bool Variants::arrive(Trial& trial, const Edge& edge, Variant variant) {
  if (const Lap* lap = edge.lap.get()) {
    ++variant.laps;
    variant.differences.add(lap->left);
    variant.differences.remove_equal(lap->known);
    if (lap->stand_in != nullptr) return arrive(trial, *lap->stand_in, std::move(variant));
  }
  if (edge.target->action.op == Op::done && !variant.differences.empty()) return false;
  attach(trial, *edge.target, std::move(variant));
  return true;
}

void Variants::attach(Trial& trial, Node& node, Variant variant) {
  if (variant.differences.empty() && variant.snapshot == node.snapshot) return;
  const std::uint64_t hash = std::hash<std::string>()(variant.snapshot);
  for (auto [entry, end] = node.variants.equal_range(hash); entry != end; ++entry) {
    const Variant& known = entry->second;
    const bool stands = known.origin == variant.origin || known.origin->lap->is_checked;
    if (stands && known.snapshot == variant.snapshot && known.differences == variant.differences) return;
  }
  const unsigned most = overflow_ ? std::min(most_laps_, laps_without_proof) : most_laps_;
  if (variant.laps > most || node.variants.size() > 4 * std::max<std::size_t>(most, default_laps)) {
    if (!overflow_)
      overflow_ = node.action.site != none ? node.action.site : variant.origin->target->action.site;
    return;
  }
  needs_second_look_ |= node.lost_edges != 0;
  trial.touched.insert(&node);
  tree_.count_bytes(variant.snapshot.size() + sizeof variant);
  // The same lap again comes first. If the loop is counted, that reaches its end without trying every mix of
  // values on the way.
  const Edge* again = variant.origin;
  while (again != nullptr && again->source->depth > node.depth) again = again->source->from;
  for (const std::unique_ptr<Edge>& edge : node.edges) {
    // An edge that is still being guessed at is offered to all variants afterwards.
    if (edge->target == nullptr) continue;
    trial.tasks.insert(edge.get() == again ? trial.tasks.begin() : trial.tasks.end(), {variant, edge.get()});
  }
  node.variants.emplace(hash, std::move(variant));
}

}  // namespace turnstile::graphs
