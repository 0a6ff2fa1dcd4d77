#include "engines/sample/walker.hpp"

#include <algorithm>
#include <utility>

#include "core/trouble.hpp"
#include "memory/operations.hpp"

namespace turnstile::sample {
namespace {

using automaton::Edge;
using automaton::Node;

constexpr unsigned kept_stores = 12;
/// Beyond this many locations the exact model is too slow, and one with fewer behaviours is used.
constexpr std::size_t most_exact_locations = 16;

}  // namespace

Walker::Walker(runtime::Machine& machine, OrderPlan& plan, const replay::Bounds& bounds, Budget& budget,
               Random& random)
    : machine_(machine),
      plan_(plan),
      bounds_(bounds),
      budget_(budget),
      random_(random),
      automata_(machine, budget, false),
      scheduler_(random),
      plain_operations_(machine.threads()) {
  study_new_nodes();
}

/// False if the memory's layout has changed.
bool Walker::study_new_nodes() {
  bool grew = false;
  while (orders_.size() < automata_.nodes().size()) {
    const Node& node = automata_.nodes()[orders_.size()];
    const Action& action = node.action;
    const ActionOrders orders = orders_.emplace_back(plan_.orders_of(action));
    weak_ |= is_weak(action.op, orders);
    waits_ |= action.op == Op::wait || is_notify(action.op);
    // Any thread is taken to be capable of any atomic operation, or there would be a new layout for each
    // pair.
    grew |= (is_plain(action.op) ? plain_operations_[node.thread] : atomic_operations_)
                .insert({action.op, action.location, orders})
                .second;
  }
  values_.resize(automata_.domains().size());
  if (!grew || !(weak_ || waits_)) return true;
  shape_.reset();
  return false;
}

void Walker::lay_out_memory() {
  std::vector<std::set<memory::Operation>> operations = plain_operations_;
  for (auto& own : operations) own.insert(atomic_operations_.begin(), atomic_operations_.end());
  const auto precision = automata_.domains().size() <= most_exact_locations ? memory::Precision::exact
                                                                            : memory::Precision::tight;
  // Lifetimes are left to `step_in_memory`, since the value "not alive" may get its number at any time.
  memory::Shape& shape = shape_.emplace(operations, std::vector(automata_.domains().size(), none),
                                        memory::Shape::Options{!weak_, precision, kept_stores});
  shape.futures.push_back({std::vector(shape.no_future().lanes.size(), ~memory::Lane{})});
}

Walker::End Walker::walk(bool by_priority) {
  const ThreadId threads = machine_.threads();
  std::optional<memory::Memory> memory;
  if (weak_ || waits_) {
    if (!shape_) lay_out_memory();
    if (shape_) memory.emplace(*shape_, std::vector<std::uint32_t>(threads, 1)).start_tracing();
  }
  choices_.clear();
  std::ranges::fill(values_, 0);
  places_.resize(threads);
  entries_ = unfinished_ = hazards_ = 0;
  for (ThreadId thread = 0; thread < threads; ++thread) {
    places_[thread] = automata_.start(thread);
    const Action& action = automata_.nodes()[places_[thread]].action;
    hazards_ += is_hazard(action) ? 1U : 0U;
    unfinished_ += machine_.is_coordinator(thread) || action.op == Op::done ? 0U : 1U;
  }
  const auto pending = [&](ThreadId thread) -> const Action& {
    return automata_.nodes()[places_[thread]].action;
  };
  if (hazards_ != 0 && find_trouble(threads, pending)) return End::trouble;

  scheduler_.begin(threads, by_priority, usual_length_);
  Outcome end;
  while (!end && unfinished_ != 0 && entries_ < bounds_.entries) {
    if (choices_.size() % 1024 == 1023) budget_.check();
    const ThreadId thread = scheduler_.choose();
    if (thread == none || choices_.size() >= bounds_.steps) {
      end = End::stalled;
    } else if (pending(thread).op == Op::done) {
      scheduler_.remove();
    } else {
      end = memory ? step_in_memory(thread, *memory) : step_sequentially(thread);
    }
  }
  work_ += choices_.size() * (shape_ ? 15 + (shape_->thread_block * threads / 2) : 1 + (threads / 16));
  if (!end) usual_length_ = choices_.size();
  return end.value_or(End::complete);
}

inline Walker::Outcome Walker::step_sequentially(ThreadId thread) {
  const Node& node = automata_.nodes()[places_[thread]];
  const Op op = node.action.op;
  const LocationId location = node.action.location;
  Choice& choice = choices_.emplace_back();
  choice.thread = thread;
  automaton::Slot slot = 0;
  if (location != none) {
    const std::optional<Value>& value = automata_.domains()[location].values[values_[location]];
    if (!value && op != Op::construct) return End::trouble;
    choice.spurious =
        op == Op::compare_exchange_weak && value == node.action.expected && random_.below(8) == 0;
    if (reads(op) && !choice.spurious) slot = 1 + values_[location];
  }
  Edge edge = node.edge(slot);
  if (edge.target == none) {
    edge = automata_.follow(places_[thread], slot);
    if (!study_new_nodes()) return End::outgrown;
  }
  const bool changes = edge.writes != none && std::exchange(values_[location], edge.writes) != edge.writes;
  if (changes) scheduler_.unpark_all();
  return arrive(thread, edge, !changes && !choice.spurious);
}

Walker::Outcome Walker::step_in_memory(ThreadId thread, memory::Memory& memory) {
  const automaton::NodeId place = places_[thread];
  const memory::Operation operation =
      memory::operation_of(automata_.nodes()[place].action, orders_[place], automata_.domains());
  const LocationId location = operation.location;
  memory.list_picks(thread, operation, picks_);
  if (picks_.empty()) {
    scheduler_.park();
    return std::nullopt;
  }
  const bool accesses = location != none && !is_notify(operation.op);
  const auto is_fresh = [&](const memory::Pick& pick) {
    return !accesses || (pick.position == memory.latest(location) && !pick.spurious);
  };
  if (location != none && operation.op != Op::construct &&
      !automata_.domains()[location].values[memory.value_at(location, memory.latest(location))]) {
    choices_.push_back({thread});
    return End::trouble;
  }
  for (bool daring = !accesses || random_.below(3) == 0;; daring = false) {
    const memory::Pick pick =
        daring ? picks_[random_.below(picks_.size())] : *std::ranges::find_if(picks_, is_fresh);
    const Edge edge = automata_.follow(place, slot_of(memory, operation, pick));
    if (!study_new_nodes()) return End::outgrown;
    const Choice choice = memory.choice_for(thread, operation, pick);
    const bool fresh = is_fresh(pick);
    // Only a stale access can be forbidden, so only then is there anything to undo.
    const std::optional<memory::Memory> before = fresh ? std::nullopt : std::optional(memory);
    const memory::Status status = memory.perform(thread, operation, pick, edge.writes);
    if (status == memory::Status::forbidden && before) {
      memory = *before;
      continue;
    }
    choices_.push_back(choice);
    if (status != memory::Status::done) return End::race;
    const Action& next = automata_.nodes()[edge.target].action;
    memory.prepare_next(thread, location != none && next.location == location, next.op == Op::done ? 0 : 1);
    if (accesses && memory.is_over_bound(location)) memory.forget();
    for (; accesses && memory.is_over_bound(location); memory.forget()) memory.hurry(location);
    if (edge.writes != none || is_notify(operation.op)) scheduler_.unpark_all();
    return arrive(thread, edge, fresh && edge.writes == none && !is_notify(operation.op));
  }
}

inline Walker::Outcome Walker::arrive(ThreadId thread, Edge edge, bool may_park) {
  const std::vector<Node>& nodes = automata_.nodes();
  const automaton::NodeId from = std::exchange(places_[thread], edge.target);
  const Action& next = nodes[edge.target].action;
  if (from == edge.target && may_park && next.phase != Phase::critical) scheduler_.park();
  hazards_ += (is_hazard(next) ? 1U : 0U) - (is_hazard(nodes[from].action) ? 1U : 0U);
  entries_ += next.phase == Phase::critical ? 1U : 0U;
  if (next.op == Op::done && !machine_.is_coordinator(thread)) --unfinished_;
  if (hazards_ == 0) return std::nullopt;
  if (is_fatal(next.op)) return End::trouble;
  for (ThreadId other = 0; other < places_.size(); ++other) {
    if (other != thread && conflict(next, nodes[places_[other]].action)) return End::trouble;
  }
  return std::nullopt;
}

}  // namespace turnstile::sample
