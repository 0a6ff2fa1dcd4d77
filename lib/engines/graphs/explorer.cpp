#include "engines/graphs/explorer.hpp"

#include <algorithm>

namespace turnstile::graphs {
namespace {

constexpr unsigned default_spins = 16;
constexpr std::size_t usual_tree_bytes = std::size_t{40} << 20U;

}  // namespace

Explorer::Explorer(SharedCode& code, const Settings& settings)
    : settings_(settings),
      tree_(code, settings, races_),
      usages_(races_),
      laps_(tree_, usages_, settings),
      spins_(tree_, settings.spins.value_or(default_spins)),
      state_(tree_, laps_, usages_, races_),
      judge_(state_, settings),
      prunes_(settings.uses(Reduction::stale_laps)),
      seeks_buffering_(!settings.assumes_no_load_buffering && settings.model == Model::cpp),
      // Without the cache, the tree is thrown away as often as it can be.
      most_tree_bytes_(settings.uses(Reduction::step_cache) ? usual_tree_bytes : 0) {
  laps_.on_node = [this](Node& node) { spins_.look_at(node); };
}

void Explorer::abandon() {
  state_.undo_to(0);
  state_.steps().clear();
  options_.clear();
  branches_.clear();
  saved_.clear();
  revisit_ = {};
  is_descending_ = false;
}

void Explorer::clear_tree() {
  abandon();
  laps_.clear();
  tree_.clear();
}

void Explorer::begin(Task task) {
  abandon();
  task_ = std::move(task);
  state_.start();
  is_descending_ = true;
}

bool Explorer::advance(std::uint64_t graphs) {
  for (const std::uint64_t end = tally.graphs + graphs; tally.graphs < end && !tally.violation;) {
    if (!is_descending_ && tree_.bytes() > most_tree_bytes_) shrink_tree();
    if (!is_descending_ && branches_.empty()) return false;
    is_descending_ = is_descending_ ? descend() : backtrack();
  }
  return true;
}

/// Adds one event, or starts a revisit. False at the end of a graph.
inline bool Explorer::descend() {
  const ThreadId thread = revisit_.reader == none ? state_.next_thread()
                          : revisit_.is_written   ? revisit_.reader
                                                  : revisit_.writer;
  if (thread == none) {
    judge_.ended(tally);
    return false;
  }
  const auto first = static_cast<std::uint32_t>(options_.size());
  list_options(thread);
  const auto count = static_cast<std::uint32_t>(options_.size()) - first;
  if (count == 0) return false;
  if (count == 1 && options_.back().revisited == 0) {
    const Option only = options_.back();
    options_.pop_back();
    return take(thread, only);
  }
  Branch& branch =
      branches_.emplace_back(Branch{state_.steps().size(), thread, revisit_, first, first, first + count});
  if (const std::size_t level = branches_.size(); level <= task_.path.size()) {
    // Another worker's tree can differ only if they disagree about a lap, which they find out in the end.
    branch.current += std::min(task_.path[level - 1], count - 1);
    branch.end = level < task_.path.size() ? branch.current + 1 : first + std::min(task_.end, count);
    if (level == task_.path.size()) task_.path.clear();
  }
  return take(thread, options_[branch.current]);
}

inline bool Explorer::backtrack() {
  Branch& branch = branches_.back();
  if (branch.saved != none) restore(branch);
  if (++branch.current >= branch.end) {
    options_.resize(branch.first);
    branches_.pop_back();
    return false;
  }
  state_.seek(branch.depth);
  revisit_ = branch.revisit;
  return take(branch.thread, options_[branch.current]);
}

inline void Explorer::list_options(ThreadId thread) {
  const Node& node = *state_.place(thread);
  const Op op = node.action.op;
  if (state_.is_halfway(thread) || (overwrites(op) && op != Op::critical)) {
    list_writes(thread, node);
  } else if (reads(op)) {
    list_reads(thread, node);
  } else {
    for (unsigned way = 0; way < ways_of(node.action, 0); ++way)
      options_.push_back({.way = static_cast<std::uint8_t>(way)});
  }
}

// Stale laps. A read that blocks its thread, or ends a lap, is not tried if a later store is there already.
// Keeps: every complete execution and hang. Such a read was not added in the maximal way, so no revisit can
// ever change or delete it, and its thread stays behind in all graphs that follow. Each of those, less the
// lap, is a prefix of another. Relies on: the lap cannot race, which Laps::may_prune tests. A wait is spared,
// since it may sleep on a stale store. Checked by "no reduction of graphs changes a result".
inline bool Explorer::may_read_stale(const Node& node, std::uint32_t position, Outcome outcome,
                                     std::array<std::uint32_t, 2>& earliest) {
  const Action& action = node.action;
  if (prunes_ && is_primitive(action.op) && blocks(action, outcome)) return false;
  const bool fails = is_update(action.op) && !updated_value(action, sizeof(Value), outcome);
  const bool is_sc = (fails ? node.orders.failure : node.orders.success) == Order::seq_cst;
  std::uint32_t& bound = earliest[is_sc ? 1 : 0];
  if (bound == none) bound = state_.history().earliest_by_psc(node.thread, action.location, is_sc);
  return position >= bound;
}

inline void Explorer::list_reads(ThreadId thread, const Node& node) {
  History& history = state_.history();
  const Action& action = node.action;
  const LocationId location = action.location;
  const std::uint32_t latest = history.latest(location);
  const std::uint32_t known = history.latest_known(location, history.happens_before(history.last_of(thread)));
  const std::uint32_t last = revisit_.is_written ? history[history.size()].position : latest;
  const bool has_one_way = action.op < Op::compare_exchange_weak || action.op == Op::read;
  std::array<std::uint32_t, 2> earliest{none, none};  // By psc, for a weaker access and for a seq_cst one.
  for (std::uint32_t position = last + 1; position-- > std::max(known, revisit_.is_written ? last : 0);) {
    if (position == latest && has_one_way) {
      options_.push_back({position});
      continue;
    }
    const Value value = state_.value_at(location, position);
    for (unsigned way = 0, ways = has_one_way ? 1 : ways_of(action, value); way < ways; ++way) {
      if (position != latest && !may_read_stale(node, position, outcome_of(action, value, way), earliest))
        continue;
      options_.push_back({position, 0, static_cast<std::uint8_t>(way)});
    }
  }
}

inline void Explorer::list_writes(ThreadId thread, const Node& node) {
  History& history = state_.history();
  const LocationId location = node.action.location;
  const std::uint32_t latest = history.latest(location);
  const EventId previous = history.last_of(thread);
  const bool updates = state_.is_halfway(thread);
  const std::uint32_t last = updates ? history.position_of(history[previous]) : latest;
  std::uint32_t first = updates ? last : history.latest_known(location, history.happens_before(previous));
  const bool is_taken = updates && !history.may_write_after(location, last);
  if (first < latest && !is_taken)
    first = std::max(first, history.earliest_by_psc(thread, location, node.orders.success == Order::seq_cst));
  for (std::uint32_t position = last + 1; position-- > first;) {
    if (history.may_write_after(location, position)) options_.push_back({position});
  }
  if (revisit_.reader == none)
    list_revisits(thread, location, is_taken ? history.stores(location)[last + 1] : 0);
}

inline bool Explorer::is_maximal(EventId id, memory::Clock prefix) const {
  const History& history = state_.history();
  const History::Event& event = history[id];
  const Step& step = state_.step(id);
  if (step.way != 0 && step.type != History::Type::write) return false;
  if (step.type != History::Type::read && step.type != History::Type::write) return true;
  const auto is_previous = [&](EventId other) {
    return history.is_in(prefix, other) || state_.step(other).stamp <= step.stamp;
  };
  if (step.type == History::Type::read && !is_previous(event.source)) return false;
  for (EventId reader = step.type == History::Type::write ? event.reader : 0; reader != 0;
       reader = history[reader].reader) {
    if (is_previous(reader)) return false;
  }
  return std::ranges::none_of(history.stores(event.location).subspan(history.position_of(event) + 1),
                              is_previous);
}

/// `obstacle` is an update that has read the same store as this one, and so must be among the deleted.
inline void Explorer::list_revisits(ThreadId thread, LocationId location, EventId obstacle) {
  const History& history = state_.history();
  const memory::Clock prefix = history.causes(history.last_of(thread));
  if (obstacle != 0 && history.is_in(prefix, obstacle)) return;
  const std::size_t first = options_.size();
  std::uint64_t oldest = ~std::uint64_t{0};
  for (const EventId id : history.accesses(location)) {
    if (history[id].type != History::Type::read || history.is_in(prefix, id)) continue;
    const std::uint64_t stamp = state_.step(id).stamp;
    if (obstacle != 0 && stamp > state_.step(obstacle).stamp) continue;
    options_.push_back({.revisited = id});
    oldest = std::min(oldest, stamp);
  }
  if (options_.size() == first) return;
  // Only reads added after the last event that is not maximal can be revisited.
  for (ThreadId other = 0; other < history.threads(); ++other) {
    const std::span<const EventId> events = history.of_thread(other);
    for (std::size_t index = events.size() - 1;
         index > prefix[other] && state_.step(events[index]).stamp >= oldest; --index) {
      if (!is_maximal(events[index], prefix)) oldest = state_.step(events[index]).stamp + 1;
    }
  }
  options_.erase(
      std::remove_if(options_.begin() + static_cast<std::ptrdiff_t>(first), options_.end(),
                     [&](const Option& option) { return state_.step(option.revisited).stamp < oldest; }),
      options_.end());
}

/// Deletes the read, and all later events that do not lead to the write.
void Explorer::restrict_to(Branch& branch, EventId read) {
  const History& history = state_.history();
  std::vector<Step>& steps = state_.steps();
  const memory::Clock prefix = history.causes(history.last_of(branch.thread));
  revisit_ = {branch.thread, history[read].thread, state_.step(read).stamp, false};
  const auto is_kept = [&](EventId id) {
    return history.is_in(prefix, id) || state_.step(id).stamp < revisit_.stamp;
  };
  EventId cut = read;
  for (ThreadId thread = 0; thread < history.threads(); ++thread) {
    const std::span<const EventId> events = history.of_thread(thread);
    for (std::size_t index = events.size() - 1; !is_kept(events[index]); --index)
      cut = std::min(cut, events[index]);
  }
  kept_.clear();
  for (EventId id = cut + 1; id <= history.size(); ++id) {
    if (!is_kept(id)) continue;
    Step& step = kept_.emplace_back(state_.step(id));
    if (step.type != History::Type::read && step.type != History::Type::write) continue;
    step.position = 0;
    for (const EventId store :
         history.stores(history[id].location).subspan(1, history.position_of(history[id])))
      step.position += store < id && is_kept(store) ? 1U : 0U;
  }
  branch.cut = cut - 1;
  branch.saved = static_cast<std::uint32_t>(saved_.size());
  saved_.insert(saved_.end(), steps.begin() + branch.cut, steps.end());
  state_.seek(branch.cut);
  steps.insert(steps.end(), kept_.begin(), kept_.end());
  state_.seek(steps.size());
}

/// Puts the list back as it was before the revisit. It is applied only as far as a later branch needs.
void Explorer::restore(Branch& branch) {
  std::vector<Step>& steps = state_.steps();
  state_.undo_to(branch.cut);
  steps.resize(branch.cut);
  steps.insert(steps.end(), saved_.begin() + branch.saved, saved_.end());
  saved_.resize(std::exchange(branch.saved, none));
}

inline bool Explorer::take(ThreadId thread, Option option) {
  if (option.revisited != 0) {
    restrict_to(branches_.back(), option.revisited);
    return true;
  }
  ++tally.graphs;
  Node& node = *state_.place(thread);
  const Action& action = node.action;
  const History& history = state_.history();
  Step step{.node = &node,
            .stamp = revisit_.is_written ? revisit_.stamp : ++stamps_,
            .position = option.position,
            .way = option.way};
  if (state_.is_halfway(thread)) {
    const Step& half = state_.step(history.last_of(thread));
    step = {&node,    nullptr, step.stamp, half.read, half.written, option.position, History::Type::write,
            half.way, true};
  } else if (reads(action.op)) {
    step.type = History::Type::read;
    step.read = state_.value_at(action.location, option.position);
    if (is_update(action.op)) {
      const std::optional<Value> written =
          updated_value(action, state_.size_of(action.location), outcome_of(action, step.read, option.way));
      step.updates = written.has_value();
      step.written = written.value_or(0);
    }
  } else if (overwrites(action.op) && action.op != Op::critical) {
    step.type = History::Type::write;
    step.written = action.operand;
  }
  if (revisit_.reader != none)
    revisit_ =
        revisit_.is_written ? Revisit{} : Revisit{revisit_.writer, revisit_.reader, revisit_.stamp, true};

  const bool is_safe = state_.add(step);
  Edge* const edge = state_.steps().back().edge;
  if (!is_safe || (edge != nullptr && is_fatal(edge->target->action.op))) {
    judge_.failed(tally);
    return !tally.violation;  // If it is set aside, later writes may still revisit what led to it.
  }
  if (step.type == History::Type::write && seeks_buffering_ && !tally.buffering) judge_.wrote(tally);
  const bool is_behind = edge != nullptr && edge->lap && step.type == History::Type::read &&
                         (option.way != 0 || option.position != history.latest(action.location));
  return !(is_behind && prunes_ && task_.path.empty() && laps_.may_prune(*edge->lap));
}

std::optional<Task> Explorer::split() {
  Task task;
  for (Branch& branch : task_.path.empty() ? std::span(branches_) : std::span<Branch>()) {
    task.path.push_back(branch.current - branch.first);
    if (branch.current + 1 >= branch.end) continue;
    // The later half, or the one that is left.
    const std::uint32_t middle = (branch.current + 1 + branch.end) / 2;
    task.path.back() = middle - branch.first;
    task.end = std::exchange(branch.end, middle) - branch.first;
    return task;
  }
  return std::nullopt;
}

Explorer::Fork Explorer::probe(const std::vector<std::uint32_t>& path) {
  begin({path, none});
  while (branches_.size() <= path.size() && descend()) {
  }
  if (branches_.size() <= path.size()) return {};
  return {branches_.back().end - branches_.back().first, branches_.back().depth};
}

void Explorer::shrink_tree() {
  tree_.shrink([&](const std::function<void(Node*)>& keep) {
    laps_.keep_nodes(keep);
    for (const std::vector<Step>* steps : {&state_.steps(), &saved_}) {
      for (const Step& step : *steps)
        keep(step.edge != nullptr && !step.edge->lap ? step.edge->target : step.node);
    }
  });
  most_tree_bytes_ = std::max(most_tree_bytes_, 2 * tree_.bytes());
}

}  // namespace turnstile::graphs
