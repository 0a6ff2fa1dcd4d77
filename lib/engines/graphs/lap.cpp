#include "engines/graphs/lap.hpp"

#include <algorithm>

namespace turnstile::graphs {
namespace {

bool changes_life(const Access& access) {
  return access.touch.has(Touch::frees) || access.touch.has(Touch::allocates);
}

/// Adds what the thread has put in memory since it last wrote an atomic or made a fence. Returns those bytes
/// for which that was a write that can race.
Bytes recent_writes(const Node& node, Bytes& values) {
  Bytes owned;
  unsigned steps = 0;
  for (const Edge* edge = node.from; edge != nullptr && steps++ < longest_lap; edge = edge->source->from) {
    for (const Access& access : edge->accesses) {
      values.add(access.touch.address, access.touch.output, access.touch.after);
      owned.add(access.touch.address, access.touch.written, 0);
    }
    if (edge->publishes() || edge->source->action.op == Op::fence) break;
  }
  return owned;
}

/// A frame that the lap itself makes is out of other threads' reach, since a lap's writes tell them nothing.
bool writes_within_reach(const Lap& lap) {
  const auto is_new = [&](std::uintptr_t address) {
    return std::ranges::any_of(lap.edges, [&](const Edge* edge) {
      const Touch touch = edge->touch_at(address);
      return touch.has(Touch::is_own) && touch.has(Touch::is_fresh);
    });
  };
  return std::ranges::any_of(lap.edges, [&](const Edge* edge) {
    return std::ranges::any_of(edge->accesses, [&](const Access& access) {
      return access.touch.output != 0 && !is_new(access.touch.address);
    });
  });
}

/// The stand-in must be the edge that the search's memory chooses, and write nothing of its own.
bool may_stand_in(const Edge& stand_in, const Lap& lap) {
  return std::ranges::all_of(stand_in.accesses, [&](const Access& access) {
    const Touch& touch = access.touch;
    const Touch real = lap.edges.front()->touch_at(touch.address);
    const auto changes_input = [&](const Edge* edge) {
      return (edge->touch_at(touch.address).output & touch.input) != 0;
    };
    return is_within(touch.input, real.input) && (real.before & access.input_bits) == touch.before &&
           std::none_of(lap.edges.begin() + 1, lap.edges.end(), changes_input) &&
           is_within(touch.output, lap.left.mask_at(touch.address)) && !changes_life(access) &&
           touch.dead == real.dead && touch.ended == real.ended;
  });
}

}  // namespace

bool repeats_store(const Node& node, const Tree& tree) {
  if (node.action.op != Op::store) return false;
  const auto& parts = tree.words()[node.action.location];
  const auto is_there = [&](WordId word, std::uint8_t mask) {
    return std::ranges::any_of(parts,
                               [&](auto part) { return part.word == word && (part.mask & mask) != 0; });
  };
  unsigned steps = 0;
  for (const Edge* edge = node.from; edge != nullptr && steps++ < longest_lap; edge = edge->source->from) {
    for (const Access& access : edge->accesses) {
      if (is_there(access.word, access.touch.written | access.touch.output)) return false;
    }
    const Node& earlier = *edge->source;
    if (edge->reply.writes && std::ranges::any_of(tree.words()[earlier.action.location],
                                                  [&](auto part) { return is_there(part.word, part.mask); }))
      return earlier.action.op == Op::store && earlier.action.location == node.action.location &&
             earlier.action.operand == node.action.operand && earlier.orders == node.orders;
  }
  return false;
}

Effect effect_of(const Edge& edge) {
  const auto ends_object = [](const Access& access) { return access.touch.ended != 0; };
  if (edge.is_opaque || std::ranges::any_of(edge.accesses, changes_life) ||
      std::ranges::any_of(edge.accesses, ends_object))
    return Effect::lasting;
  const Action& action = edge.source->action;
  switch (action.op) {
    case Op::fence:
    case Op::choose: return Effect::none;
    case Op::store: return edge.source->repeats_store ? Effect::repeats : Effect::lasting;
    case Op::lock:
    case Op::try_lock:
    case Op::enqueue: return edge.reply.writes ? Effect::opens : Effect::none;
    case Op::unlock: return Effect::closes;
    // One that does not write has been woken, and may have taken a wake-up that another thread needed.
    case Op::sleep:
    case Op::timed_sleep: return edge.reply.writes ? Effect::closes : Effect::lasting;
    case Op::wait:
    case Op::read: return Effect::lasting;
    default: break;
  }
  if (!edge.reply.writes) return reads(action.op) ? Effect::none : Effect::lasting;
  return is_update(action.op) && !is_primitive(action.op) &&
                 updated_value(action, sizeof(Value), edge.outcome) == edge.outcome.value
             ? Effect::rewrites
             : Effect::lasting;
}

bool inspects(const Action& action) {
  switch (action.op) {
    case Op::lock:
    case Op::unlock:
    case Op::enqueue:
    case Op::sleep:
    case Op::timed_sleep:
    case Op::wake_one:
    case Op::wake_all: return false;
    case Op::await: return action.operand != 0;
    default: return true;
  }
}

void Balance::add_earlier(const Edge& edge, Effect effect) {
  if (effect != Effect::opens && effect != Effect::closes) return;
  const Action& action = edge.source->action;
  auto account = std::ranges::find(accounts_, action.location, &Account::location);
  if (account == accounts_.end()) account = accounts_.insert(account, {action.location, 0, false});
  account->starts_by_opening = effect == Effect::opens;
  account->sum += effect == Effect::opens ? action.operand : -action.operand;
}

bool Balance::is_even() const {
  return std::ranges::all_of(
      accounts_, [](const Account& account) { return account.sum == 0 && account.starts_by_opening; });
}

std::optional<Lap> Lap::describe(const Edge& last, Node& anchor, Edge* stand_in, const Tree& tree) {
  Lap lap{&anchor, stand_in, {&last}};
  while (lap.edges.back()->source != &anchor) lap.edges.push_back(lap.edges.back()->source->from);
  for (const Access& access : stand_in != nullptr ? stand_in->accesses : std::span<const Access>())
    lap.known.add(access.touch.address, access.touch.output, access.touch.after);
  const Bytes owned = recent_writes(anchor, lap.known);

  Bytes dead;
  for (const Edge* edge : lap.edges) {
    if (const LocationId location = edge->source->action.location; location != none) {
      for (const auto& [word, mask] : tree.words()[location]) {
        const Effect effect = effect_of(*edge);
        const auto bytes_if = [bytes = mask](bool holds) { return holds ? bytes : std::uint8_t{0}; };
        lap.footprint[word].add({.loaded = mask,
                                 .stored = bytes_if(edge->reply.writes),
                                 .repeated = bytes_if(effect == Effect::repeats)});
        if (edge->reply.writes) lap.writes.push_back({effect, word, mask});
      }
    }
    for (const Access& access : edge->accesses) {
      const Touch& touch = access.touch;
      dead.add(touch.address, touch.dead, 0);
      lap.left.add(touch.address, touch.output & ~unsigned{dead.mask_at(touch.address)}, touch.after);
      const unsigned open = ~unsigned{owned.mask_at(touch.address)};
      lap.footprint[access.word].add(
          {static_cast<std::uint8_t>(touch.read & open), static_cast<std::uint8_t>(touch.written & open)});
    }
  }
  if (!lap.writes.empty() && writes_within_reach(lap)) return std::nullopt;
  if (stand_in != nullptr && !may_stand_in(*stand_in, lap)) return std::nullopt;
  return lap;
}

bool Lap::is_visible(Usages& usages) const {
  return std::ranges::any_of(writes, [&](const Write& write) {
    const Usage& usage = usages[write.word];
    if (write.effect == Effect::opens || write.effect == Effect::closes)
      return (usage.inspected & write.mask) != 0;
    return (usage.notified_singly & write.mask) != 0 ||
           (write.effect == Effect::repeats && ((usage.contended | usage.made.written) & write.mask) != 0);
  });
}

bool Lap::meets(const std::function<Use(WordId)>& accesses) const {
  for (const auto& [word, use] : footprint) {
    if (use.conflicts_with(accesses(word))) return true;
  }
  return std::any_of(edges.begin(), edges.end() - 1, [&](const Edge* edge) {
    return std::ranges::any_of(edge->source->laps,
                               [&](const Edge* inner) { return inner->lap->meets(accesses); });
  });
}

bool Lap::is_endless(const std::function<Value(LocationId)>& latest) const {
  const auto would_repeat = [&](const Edge* edge) {
    const Action& action = edge->source->action;
    // Of a pair that cancels out, either both go ahead or the thread is blocked.
    const bool compares = reads(action.op) && !(is_primitive(action.op) && edge->reply.writes);
    const Outcome now{compares ? latest(action.location) : 0};
    if (compares &&
        Tree::reply_for(*edge->source, now,
                        is_update(action.op) && updated_value(action, sizeof(Value), now)) != edge->reply)
      return false;
    return !edge->reply.is_spurious && edge->outcome.pick == 0 &&
           std::ranges::all_of(edge->accesses, [&](const Access& access) {
             const Touch& touch = access.touch;
             return is_within(touch.input & differing_bytes(word_at(touch.address), touch.before),
                              left.mask_at(touch.address));
           });
  };
  return stand_in == nullptr && std::ranges::all_of(edges, would_repeat);
}

}  // namespace turnstile::graphs
