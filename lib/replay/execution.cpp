#include "replay/execution.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "support/hash.hpp"

namespace turnstile::replay {

Execution::Execution(runtime::Machine& machine, OrderPlan& plan) : machine_(machine), plan_(plan) {
  restart();
}

void Execution::restart() {
  events_.clear();
  for (std::vector<EventId>& history : stores_) history.resize(1);
  asleep_.assign(threads(), false);
  machine_.restart();
}

bool Execution::can_step(ThreadId thread) const {
  return thread < threads() && !asleep_[thread] && pending(thread).op != Op::done &&
         !is_fatal(pending(thread).op);
}

Choice Execution::fresh(ThreadId thread) const {
  const Action& action = pending(thread);
  Choice choice{thread};
  for (ThreadId other = 0; is_notify(action.op) && other < std::min(threads(), 64U); ++other) {
    if (!asleep_[other] || pending(other).location != action.location) continue;
    const auto is_its_wait = [&](const Event& event) { return event.choice.thread == other; };
    const bool is_outdated =
        std::find_if(events_.rbegin(), events_.rend(), is_its_wait)->source != stores(action.location).back();
    if (action.op == Op::notify_all || (choice.detail == 0 && is_outdated))
      choice.detail |= std::uint64_t{1} << other;
  }
  return choice;
}

const std::vector<EventId>& Execution::stores(LocationId location) const {
  if (location >= stores_.size()) stores_.resize(location + 1, {none});
  return stores_[location];
}

std::optional<Value> Execution::value_of(LocationId location, EventId store) const {
  return store == none ? machine_.locations()[location].initial : events_[store].written;
}

void Execution::step(const Choice& choice) {
  const ThreadId thread = choice.thread;
  if (thread >= threads()) throw Misfit(fmt::format("there is no thread {}", thread));
  if (pending(thread).op == Op::refusal) machine_.refuse(pending(thread));
  if (!can_step(thread)) throw Misfit(fmt::format("{} cannot take a step", machine_.name_of_thread(thread)));
  Event event{.choice = choice, .action = pending(thread), .orders = pending_orders(thread)};
  if (is_notify(event.action.op)) {
    event.not_alive = !value_of(event.action.location, stores(event.action.location).back());
    wake(event);
  } else if (has_location(event.action.op)) {
    access(event);
  }
  events_.push_back(event);
  if (event.not_alive) return;
  machine_.advance(thread, {event.read.value_or(0), choice.spurious});
  asleep_[thread] = event.sleeps;
  events_.back().enters = pending(thread).phase == Phase::critical;
}

void Execution::wake(const Event& event) {
  for (std::uint64_t rest = event.choice.detail; rest != 0; rest &= rest - 1) {
    const auto sleeper = static_cast<ThreadId>(std::countr_zero(rest));
    if (sleeper >= threads() || !asleep_[sleeper] || pending(sleeper).location != event.action.location) {
      throw Misfit("the thread to be woken is not waiting there");
    }
    asleep_[sleeper] = false;
  }
}

void Execution::access(Event& event) {
  const Action& action = event.action;
  const std::vector<EventId>& history = stores(action.location);
  if (event.choice.detail >= history.size()) throw Misfit("the store that it names does not exist");
  const std::size_t position = history.size() - 1 - event.choice.detail;
  const std::optional<Value> value = value_of(action.location, history[position]);
  event.not_alive = !value && action.op != Op::construct;
  if (reads(action.op)) {
    event.source = history[position];
    event.read = value;
    event.sleeps = action.op == Op::wait && value == action.operand && !event.choice.spurious;
    if (event.choice.detail != 0) event.newer = history.back();
  }
  if (overwrites(action.op)) {
    event.writes = true;
    if (action.op != Op::destroy) event.written = action.operand;
  } else if (value) {
    event.written =
        updated_value(action, machine_.locations()[action.location].size, {*value, event.choice.spurious});
    event.writes = event.written.has_value();
  }
  if (!event.writes) return;
  if (event.choice.detail != 0) event.newer = history[position + 1];
  stores_[action.location].insert(history.begin() + static_cast<std::ptrdiff_t>(position) + 1,
                                  static_cast<EventId>(events_.size()));
}

std::optional<Trouble> Execution::trouble() const {
  if (!events_.empty() && events_.back().not_alive) return Trouble{Kind::crash, events_.back().choice.thread};
  const auto found =
      find_trouble(threads(), [&](ThreadId thread) -> const Action& { return pending(thread); });
  if (found && pending(found->first).op == Op::refusal) machine_.refuse(pending(found->first));
  return found;
}

std::vector<Choice> Execution::choices() const {
  std::vector<Choice> made;
  made.reserve(events_.size());
  for (const Event& event : events_) made.push_back(event.choice);
  return made;
}

std::string Execution::state() const {
  std::string bytes;
  for (ThreadId thread = 0; thread < threads(); ++thread)
    bytes.append(machine_.snapshot(thread)).push_back(asleep_[thread] ? 'z' : '.');
  for (LocationId location = 0; location < machine_.locations().size(); ++location) {
    bytes.append(bytes_of(value_of(location, stores(location).back()).value_or(0)));
  }
  return bytes;
}

}  // namespace turnstile::replay
