// Tells the laps what other steps do: points 2 and 5 of lap.hpp.
#include <algorithm>

#include "engines/graphs/run_state.hpp"

namespace turnstile::graphs {

/// All other threads have yet to start, or are known to have ended.
bool RunState::is_alone(ThreadId thread) const {
  const memory::Clock known = history_.happens_before(history_.last_of(thread));
  for (ThreadId other = 0; other < history_.threads(); ++other) {
    if (other != thread && places_[other] != nullptr &&
        (!has_ended(other) || known[other] + 1 != history_.of_thread(other).size()))
      return false;
  }
  return true;
}

/// Calls `visit(node)` for the steps that the thread depends on, but is not ordered after.
template <class Visit>
void RunState::for_each_unknown_cause(ThreadId thread, Visit visit) const {
  const EventId last = history_.last_of(thread);
  const memory::Clock known = history_.happens_before(last);
  const memory::Clock causes = history_.causes(last);
  for (ThreadId other = 0; other < history_.threads(); ++other) {
    for (unsigned index = known[other] + 1; other != thread && index <= causes[other]; ++index)
      visit(*step(history_.of_thread(other)[index]).node);
  }
}

void RunState::meet_laps(ThreadId thread, WordId word, Use use) {
  if (usages_[word].in_laps.conflicts_with(use))
    for_each_unknown_cause(thread, [&](const Node& node) { laps_.meet(node, word, use); });
}

/// Before the write is added.
void RunState::note_contention(const Step& step) {
  const Node& node = *step.node;
  const EventId latest = history_.stores(node.action.location).back();
  const bool is_in_turn = step.position == history_.latest(node.action.location) &&
                          history_.is_in(history_.happens_before(history_.last_of(node.thread)), latest) &&
                          (!node.repeats_store || history_[latest].thread == node.thread);
  if (is_in_turn) return;
  for (const auto& [word, mask] : tree_.words()[node.action.location]) usages_[word].contended |= mask;
}

void RunState::note_atomic(Node& node, bool writes) {
  const Action& action = node.action;
  const bool is_news = !node.is_noted && !is_alone(node.thread);
  node.is_noted |= is_news;
  for (const auto& [word, mask] : tree_.words()[action.location]) {
    Usage& usage = usages_[word];
    if (is_news) {
      const std::uint8_t stored = may_write(action.op) ? mask : 0;
      usage.made.add({.loaded = mask, .stored = stored});
      usage.storers.add(stored, node.thread);
      if (inspects(action)) usage.inspected |= mask;
      if (action.op == Op::notify_one) usage.notified_singly |= mask;
    }
    const Use use{.loaded = mask, .stored = writes ? mask : std::uint8_t{0}};
    if (!node.is_tolerated) meet_laps(node.thread, word, use);
  }
}

/// A lap that touches a fresh block has got its address from a later step, so the two have been compared.
void RunState::note_plain(Edge& edge) {
  const ThreadId thread = edge.source->thread;
  const bool is_news = !edge.is_noted && !is_alone(thread);
  edge.is_noted |= is_news;
  if (!edge.is_noted) return;
  std::uint64_t writes = 0;
  for (const Access& access : edge.accesses) {
    const Touch& touch = access.touch;
    if ((touch.has(Touch::is_fresh) && !touch.has(Touch::is_own)) || touch.has(Touch::is_tolerated)) continue;
    const Use use{touch.read, touch.written};
    if (is_news) usages_[access.word].made.add(use);
    if (touch.written != 0) writes |= filter_bit(access.word);
    meet_laps(thread, access.word, use);
  }
  if (writes != 0) for_each_unknown_cause(thread, [&](Node& node) { node.blind_writes |= writes; });
}

}  // namespace turnstile::graphs
