#include "replay/execution.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "core/deadlock.hpp"
#include "support/hash.hpp"
#include "support/limits.hpp"

namespace turnstile::replay {

Execution::Execution(runtime::Machine& machine, OrderPlan& plan, bool keeps_log)
    : machine_(machine), plan_(plan), keeps_log_(keeps_log && machine.is_shared()), watch_(machine) {
  if (keeps_log_) machine.keep_call_stacks();
  restart();
}

void Execution::restart() {
  events_.clear();
  for (std::vector<EventId>& history : stores_) history.resize(1);
  asleep_.assign(std::max<std::size_t>(threads(), limits::threads), false);
  spawns_.assign(asleep_.size(), none);
  ends_ = spawns_;
  outdated_.clear();
  has_quit_ = false;
  watch_.restart();
  log_ = {};
  machine_.restart();
}

bool Execution::is_blocked(ThreadId thread) const {
  const Action& action = pending(thread);
  if (action.op == Op::await_end) return ends_[action.operand] == none;
  return is_primitive(action.op) && blocks(action, {machine_.latest_value(action.location)});
}

bool Execution::is_complete() const {
  bool have_ended = true;
  for (ThreadId thread = 0; thread < threads(); ++thread)
    have_ended &= machine_.is_coordinator(thread) || pending(thread).op == Op::done;
  return have_ended || has_quit_;
}

bool Execution::owes_progress() const {
  bool is_any_busy = false;
  for (ThreadId thread = 0; thread < threads(); ++thread) is_any_busy |= is_busy(pending(thread).phase);
  return (is_any_busy && !has_quit_) || has_lock_cycle();
}

std::uint64_t Execution::awaited_by(ThreadId thread) const {
  if (!is_blocked(thread)) return 0;
  LockHolders holders;
  for (const Event& event : events_) {
    if (event.writes && event.action.location == pending(thread).location)
      holders.add(event.choice.thread, event.action);
  }
  return holders.awaited_by(pending(thread));
}

bool Execution::has_lock_cycle() const {
  std::vector<std::uint64_t> awaited;
  for (ThreadId thread = 0; machine_.is_shared() && thread < threads(); ++thread)
    awaited.push_back(awaited_by(thread));
  return has_wait_cycle(awaited);
}

bool Execution::can_step(ThreadId thread) const {
  return thread < threads() && !asleep_[thread] && pending(thread).op != Op::done &&
         !is_fatal(pending(thread).op) && !is_blocked(thread);
}

Choice Execution::fresh(ThreadId thread) const {
  const Action& action = pending(thread);
  Choice choice{thread};
  for (ThreadId other = 0; is_notify(action.op) && other < std::min(threads(), 64U); ++other) {
    if (!asleep_[other] || pending(other).location != action.location) continue;
    const auto is_its_wait = [&](const Event& event) { return event.choice.thread == other; };
    const bool is_outdated = std::ranges::find_if(events_.rbegin(), events_.rend(), is_its_wait)->source !=
                             stores(action.location).back();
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
  if (!machine_.is_shared())
    return store == none ? machine_.locations()[location].initial : events_[store].written;
  if (store == stores(location).back()) return machine_.latest_value(location);
  const auto found = outdated_.find({location, store});
  return found != outdated_.end() ? found->second : events_[store].written;
}

void Execution::step(const Choice& choice) {
  const ThreadId thread = choice.thread;
  if (thread >= threads()) throw Misfit(fmt::format("there is no thread {}", thread));
  if (pending(thread).op == Op::refusal) machine_.refuse(pending(thread));
  if (!can_step(thread) && !is_primitive(pending(thread).op))
    throw Misfit(fmt::format("{} cannot take a step", machine_.name_of_thread(thread)));
  Event event{.choice = choice, .action = pending(thread), .orders = pending_orders(thread)};
  const Op op = event.action.op;
  const auto id = static_cast<EventId>(events_.size());
  if (is_notify(op)) {
    event.not_alive = !value_of(event.action.location, stores(event.action.location).back());
    wake(event);
  } else if (has_location(op)) {
    access(event);
  } else if (op == Op::start || op == Op::await_end) {
    event.source = op == Op::start ? spawns_[thread] : ends_[event.action.operand];
  } else if (op == Op::spawn || op == Op::end) {
    (op == Op::spawn ? spawns_[event.action.operand] : ends_[thread]) = id;
  } else if (op == Op::choose && choice.detail >= event.action.operand) {
    throw Misfit("there is no such way to go");
  }
  has_quit_ |= op == Op::quit;
  events_.push_back(event);
  if (event.not_alive) return;
  if (!run_on(event)) {
    const std::vector<Choice> made = choices();
    restart();
    for (const Choice& again : made) step(again);
    return;
  }
  asleep_[thread] = event.sleeps;
  events_.back().enters = pending(thread).phase == Phase::critical;
}

/// False as for Machine::advance.
bool Execution::run_on(const Event& event) {
  const Choice& choice = event.choice;
  const Op op = event.action.op;
  if (machine_.is_shared()) watch_.add_event(event);
  if (keeps_log_) log_.add_event(machine_, event);
  if (op == Op::stuck) return true;
  if (!machine_.advance(choice.thread,
                        {event.read.value_or(0), choice.spurious,
                         op == Op::choose ? static_cast<std::uint8_t>(choice.detail) : choice.pick}))
    return false;
  if (machine_.is_shared()) watch_.add_plain_accesses(choice.thread);
  if (keeps_log_) log_.add_run(machine_, choice.thread);
  return true;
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
    const Outcome outcome{*value, event.choice.spurious, event.choice.pick};
    if (blocks(action, outcome) || outcome.pick >= ways_of(action, *value))
      throw Misfit(fmt::format("{} cannot take a step", machine_.name_of_thread(event.choice.thread)));
    event.written = updated_value(action, machine_.locations()[action.location].size, outcome);
    event.writes = event.written.has_value();
  }
  if (!event.writes) return;
  if (machine_.is_shared() && event.choice.detail == 0) {
    outdated_[{action.location, history.back()}] = value.value_or(0);
    if (!machine_.locations()[action.location].harness)
      machine_.set_latest_value(action.location, event.written.value_or(0));
  }
  if (event.choice.detail != 0) event.newer = history[position + 1];
  stores_[action.location].insert(history.begin() + static_cast<std::ptrdiff_t>(position) + 1,
                                  static_cast<EventId>(events_.size()));
}

std::optional<Trouble> Execution::trouble() const {
  if (!events_.empty() && events_.back().not_alive) return Trouble{Kind::crash, events_.back().choice.thread};
  const auto found =
      find_trouble(threads(), [&](ThreadId thread) -> const Action& { return pending(thread); });
  if (!found || found->kind != Kind::mutual_exclusion) {
    if (watch_.race()) return Trouble{Kind::data_race};
    if (watch_.misuse()) return Trouble{Kind::crash};
  }
  if (found && pending(found->first).op == Op::refusal) machine_.refuse(pending(found->first));
  return found;
}

std::optional<Range> Execution::leaked_block() const {
  std::vector<std::string> snapshots;
  snapshots.reserve(threads());
  for (ThreadId thread = 0; thread < threads(); ++thread) snapshots.push_back(machine_.snapshot(thread));
  return machine_.leaked_block(std::vector<std::string_view>(snapshots.begin(), snapshots.end()));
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
  if (machine_.is_shared()) return bytes + machine_.changed_memory();
  for (LocationId location = 0; location < machine_.locations().size(); ++location) {
    bytes.append(bytes_of(value_of(location, stores(location).back()).value_or(0)));
  }
  return bytes;
}

}  // namespace turnstile::replay
