// One run of the real code, straight through, with every store remembered. It uses no tables and no views, so
// it is an independent check on whatever a search reports.
#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "core/order_plan.hpp"
#include "core/schedule.hpp"
#include "core/trouble.hpp"
#include "memory/axioms.hpp"
#include "replay/access_log.hpp"
#include "replay/watch.hpp"

namespace turnstile::replay {

class Execution {
 public:
  /// The log is for traces, and makes a run much slower.
  Execution(runtime::Machine& machine, OrderPlan& plan, bool keeps_log = false);

  void restart();
  void step(const Choice& choice);

  [[nodiscard]] runtime::Machine& machine() const { return machine_; }
  [[nodiscard]] ThreadId threads() const { return machine_.threads(); }
  [[nodiscard]] const Action& pending(ThreadId thread) const { return machine_.pending(thread); }
  [[nodiscard]] ActionOrders pending_orders(ThreadId thread) const {
    return plan_.orders_of(pending(thread));
  }
  [[nodiscard]] bool is_asleep(ThreadId thread) const { return asleep_[thread]; }
  /// On a lock, a queue or the end of another thread.
  [[nodiscard]] bool is_blocked(ThreadId thread) const;
  [[nodiscard]] bool has_started(ThreadId thread) const {
    return thread == 0 || spawns_[thread] != none || !machine_.is_shared();
  }
  /// The program has ended, or every thread has but a coordinator.
  [[nodiscard]] bool is_complete() const;
  /// Those that a thread is blocked by, on a lock or in a join; a bit for each.
  [[nodiscard]] std::uint64_t awaited_by(ThreadId thread) const;
  [[nodiscard]] bool has_lock_cycle() const;
  /// Whether some thread has yet to finish what it has begun. A deadlock counts even after the program's end.
  [[nodiscard]] bool owes_progress() const;
  [[nodiscard]] bool can_step(ThreadId thread) const;

  /// The step that sequential consistency would take.
  [[nodiscard]] Choice fresh(ThreadId thread) const;

  /// Throws Error if a thread has reached something that cannot be modelled.
  [[nodiscard]] std::optional<Trouble> trouble() const;

  [[nodiscard]] const std::vector<Event>& events() const { return events_; }
  [[nodiscard]] std::vector<Choice> choices() const;
  /// The stores of a location in modification order, the initial value first.
  [[nodiscard]] const std::vector<EventId>& stores(LocationId location) const;
  [[nodiscard]] std::optional<Value> value_of(LocationId location, EventId store) const;

  /// Equal for two points from which fresh steps lead to the same events.
  [[nodiscard]] std::string state() const;

  // Where memory is shared.
  [[nodiscard]] Watch& watch() { return watch_; }
  [[nodiscard]] const Watch& watch() const { return watch_; }
  [[nodiscard]] const AccessLog& log() const { return log_; }
  [[nodiscard]] std::optional<Range> leaked_block() const;

 private:
  void access(Event& event);
  void wake(const Event& event);
  bool run_on(const Event& event);

  runtime::Machine& machine_;
  OrderPlan& plan_;
  std::vector<Event> events_;
  mutable std::vector<std::vector<EventId>> stores_;
  std::vector<bool> asleep_;
  std::vector<EventId> spawns_;
  std::vector<EventId> ends_;
  std::map<std::pair<LocationId, EventId>, Value>
      outdated_;  // The last value of a store: plain writes may change it.
  bool has_quit_ = false;
  bool keeps_log_;
  Watch watch_;
  AccessLog log_;
};

}  // namespace turnstile::replay
