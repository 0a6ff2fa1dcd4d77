#include "engines/graphs/run_state.hpp"

#include <algorithm>

namespace turnstile::graphs {

using Finding = memory::Races::Finding;

RunState::RunState(Tree& tree, Laps& laps, Usages& usages, memory::Races& races)
    : tree_(tree), laps_(laps), usages_(usages), races_(races) {}

void RunState::make_room(ThreadId threads) {
  const std::deque<Location>& locations = tree_.code().locations();
  history_.make_room(threads, locations.size());
  while (homes_.size() < locations.size()) {
    const Location& cell = locations[homes_.size()];
    const auto shift = static_cast<unsigned>(8 * (cell.home % 8));
    const bool is_within = shift + (8U * cell.size) <= 64;
    homes_.push_back({cell.home - (cell.home % 8), is_within ? ~Value{0} >> (64 - (8U * cell.size)) : 0,
                      shift, cell.size});
  }
}

void RunState::start() {
  seek(0);
  places_ = {};
  ready_ = halfway_ = joining_ = ended_ = 0;
  for (ThreadId thread = 0; thread < tree_.code().roots(); ++thread)
    move_to(thread, &tree_.root(thread, 0), true);
  make_room(tree_.code().roots());
}

inline void RunState::move_to(ThreadId thread, Node* node, bool can_move) {
  const std::uint64_t bit = std::uint64_t{1} << thread;
  const Op op = can_move && !node->is_cut ? node->action.op : Op::done;
  places_[thread] = node;
  halfway_ &= ~bit;
  joining_ = op == Op::await_end ? joining_ | bit : joining_ & ~bit;
  ready_ =
      op == Op::done || op == Op::await_end || op == Op::stuck || is_fatal(op) ? ready_ & ~bit : ready_ | bit;
}

Value RunState::read_unusual(LocationId location) const {
  if (homes_[location].size > sizeof(Value)) return tree_.code().read_wide(location);
  Value value = 0;
  std::memcpy(&value, reinterpret_cast<const void*>(tree_.code().locations()[location].home),
              homes_[location].size);
  return value;
}

inline void RunState::put_latest(LocationId location, Value value) {
  const Home& home = homes_[location];
  if (home.bits != 0) {
    word_at(home.word) = (word_at(home.word) & ~(home.bits << home.shift)) | (value & home.bits)
                                                                                 << home.shift;
  } else if (home.size > sizeof(Value)) {
    tree_.code().write_wide(location, value);
  } else {
    std::memcpy(reinterpret_cast<void*>(tree_.code().locations()[location].home), &value, home.size);
  }
}

inline void RunState::write(const Step& step, LocationId location) {
  const EventId id = history_.size();
  if (id >= values_.size()) values_.resize(2 * std::size_t{id});
  values_[id] = step.written;
  if (step.position + 1 != history_.latest(location)) return;
  (step.position == 0 ? homes_[location].initial : values_[history_.stores(location)[step.position]]) =
      latest_value(location);
  put_latest(location, step.written);
}

inline void RunState::note(Finding finding, std::uint8_t flags) {
  if (finding == Finding::nothing || mishap_.finding != Finding::nothing) return;
  const bool has_rival = finding == Finding::race || finding == Finding::mixed_sizes;
  const memory::Races::Access rival = has_rival ? races_[races_.rival()] : memory::Races::Access{};
  mishap_ = {finding, rival, static_cast<std::uint8_t>(flags | rival.flags)};
}

template <bool IsNew>
inline void RunState::access_atomic(const Node& node, bool writes) {
  const EventId id = history_.size();
  const memory::Races::Moment moment{node.thread, history_[id].index - 1U, history_.happens_before(id)};
  if (is_plain(node.action.op)) return;
  for (const auto& [word, mask] : tree_.words()[node.action.location]) {
    const LocationId location = node.action.location;
    const Finding finding =
        IsNew || races_.has_tolerated()
            ? races_.add_atomic<true>(word, mask, writes, location, node.is_tolerated, moment)
            : races_.add_atomic<false>(word, mask, writes, location, node.is_tolerated, moment);
    if constexpr (IsNew) note(finding, 0);
  }
}

template <bool IsNew>
inline void RunState::take_edge(Edge& edge, ThreadId thread) {
  move_to(thread, edge.target, !edge.lap);
  if (IsNew && !std::exchange(edge.was_taken, true)) make_room(0);
  if (edge.accesses.empty()) return;
  const EventId id = history_.size();
  const memory::Races::Moment moment{thread, history_[id].index, history_.happens_before(id)};
  for (const Access& access : edge.accesses) {
    const Touch& touch = access.touch;
    if (access.output_bits != 0) {
      Value& word = word_at(touch.address);
      old_words_.emplace_back(touch.address, word);
      word = (word & ~access.output_bits) | touch.after;
    }
    const Finding finding = IsNew || races_.has_tolerated()
                                ? races_.add_plain<true>(access.word, touch, moment)
                                : races_.add_plain<false>(access.word, touch, moment);
    if constexpr (IsNew) note(finding, touch.flags);
  }
  if (IsNew && mishap_.finding == Finding::nothing) note_plain(edge);
}

template <bool IsNew>
inline void RunState::add_event(Step& step, const Node& node) {
  const ThreadId thread = node.thread;
  const Action& action = node.action;
  const Op op = action.op;
  const Order order = step.type == History::Type::read && !step.updates && is_update(op)
                          ? node.orders.failure
                          : node.orders.success;
  if (step.type == History::Type::read) {
    history_.add_read(thread, action.location, step.position, order, is_silent(op, order));
    if (!step.updates) access_atomic<IsNew>(node, false);
  } else if (step.type == History::Type::write) {
    if constexpr (IsNew) note_contention(step);
    history_.add_write(thread, action.location, step.position, order, is_silent(op, order), step.updates);
    write(step, action.location);
    access_atomic<IsNew>(node, true);
  } else if (op == Op::fence && order != Order::relaxed) {
    history_.add_fence(thread, order);
  } else {
    const auto peer = static_cast<ThreadId>(action.operand);
    history_.add_other(thread, is_notify(op) ? action.location : none,
                       op == Op::start       ? spawns_[thread]
                       : op == Op::await_end ? history_.last_of(peer)
                                             : 0);
    // The standard library's own notifications may come after their object has gone.
    if (is_notify(op) && !tree_.code().sites()[action.site].is_fixed) access_atomic<IsNew>(node, false);
    if (op == Op::end) ended_ |= std::uint64_t{1} << thread;
    if (op != Op::spawn) return;
    if (IsNew) make_room(peer + 1);
    spawns_[peer] = history_.size();
    move_to(peer, &tree_.root(peer, action.expected), true);
  }
}

template <bool IsNew>
inline void RunState::apply(Step& step) {
  Node& node = *step.node;
  step.accesses_before = races_.size();
  step.words_before = static_cast<std::uint32_t>(old_words_.size());
  add_event<IsNew>(step, node);
  if (step.updates && step.type == History::Type::read) {
    halfway_ |= std::uint64_t{1} << node.thread;
    return;
  }
  if constexpr (IsNew) {
    if (node.action.location != none && mishap_.finding == Finding::nothing)
      note_atomic(node, step.type == History::Type::write);
    const Outcome outcome = step.way == 0 ? Outcome{step.read} : outcome_of(node.action, step.read, step.way);
    const bool is_blocked = step.type == History::Type::read && waits_on(node.action, outcome);
    if (!is_blocked && mishap_.finding == Finding::nothing) {
      const Reply reply = Tree::reply_for(node, outcome, step.type == History::Type::write);
      step.edge = tree_.find(node, reply);
      if (step.edge == nullptr) step.edge = &laps_.grow(node, reply, outcome);
    }
  }
  step.edge != nullptr ? take_edge<IsNew>(*step.edge, node.thread) : move_to(node.thread, &node, false);
}

bool RunState::add(const Step& step) {
  mishap_.finding = Finding::nothing;
  apply<true>(steps_.emplace_back(step));
  return mishap_.finding == Finding::nothing;
}

void RunState::undo_to(std::size_t count) {
  if (history_.size() <= count) return;
  races_.shrink_to(steps_[count].accesses_before);
  for (; history_.size() > count; history_.pop()) {
    const Step& step = steps_[history_.size() - 1];
    Node& node = *step.node;
    for (; old_words_.size() > step.words_before; old_words_.pop_back())
      word_at(old_words_.back().first) = old_words_.back().second;
    move_to(node.thread, &node, true);
    if (step.type == History::Type::write) {
      const LocationId location = node.action.location;
      if (step.updates) halfway_ |= std::uint64_t{1} << node.thread;
      if (step.position + 1 == history_.latest(location))
        put_latest(location, value_at(location, step.position));
    } else if (node.action.op == Op::spawn) {
      move_to(static_cast<ThreadId>(node.action.operand), nullptr, false);
    } else if (node.action.op == Op::end) {
      ended_ &= ~(std::uint64_t{1} << node.thread);
    }
  }
}

void RunState::seek(std::size_t count) {
  undo_to(count);
  steps_.resize(count);
  while (history_.size() < count) apply<false>(steps_[history_.size()]);
}

}  // namespace turnstile::graphs
