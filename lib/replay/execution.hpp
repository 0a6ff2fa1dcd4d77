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
#include "runtime/machine.hpp"

namespace turnstile::replay {

using EventId = std::uint32_t;  // None stands for the initial value.

struct Event {
  Choice choice;
  Action action;
  ActionOrders orders;
  std::optional<Value> read;
  std::optional<Value> written;
  EventId source = none;
  EventId newer = none;  // The latest store if this reads an older one; the next if this is placed before it.
  bool writes = false;
  bool enters = false;
  bool sleeps = false;
  bool not_alive = false;

  [[nodiscard]] Order order() const {
    return is_compare(action.op) && !writes ? orders.failure : orders.success;
  }
};

/// A choice that this run cannot make.
class Misfit : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

class Execution {
 public:
  Execution(runtime::Machine& machine, OrderPlan& plan);

  void restart();
  void step(const Choice& choice);

  [[nodiscard]] runtime::Machine& machine() const { return machine_; }
  [[nodiscard]] ThreadId threads() const { return machine_.threads(); }
  [[nodiscard]] const Action& pending(ThreadId thread) const { return machine_.pending(thread); }
  [[nodiscard]] ActionOrders pending_orders(ThreadId thread) const {
    return plan_.orders_of(pending(thread));
  }
  [[nodiscard]] bool is_asleep(ThreadId thread) const { return asleep_[thread]; }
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

 private:
  void access(Event& event);
  void wake(const Event& event);

  runtime::Machine& machine_;
  OrderPlan& plan_;
  std::vector<Event> events_;
  mutable std::vector<std::vector<EventId>> stores_;
  std::vector<bool> asleep_;
};

}  // namespace turnstile::replay
