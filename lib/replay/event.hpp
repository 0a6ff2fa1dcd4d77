// One step of a run of the real code.
#pragma once

#include <optional>
#include <stdexcept>

#include "core/schedule.hpp"

namespace turnstile::replay {

using EventId = std::uint32_t;  // None stands for the initial value.

struct Event {
  Choice choice;
  Action action;
  ActionOrders orders;
  std::optional<Value> read;
  std::optional<Value> written;
  EventId source = none;  // Also the spawn of a start, and the end that is awaited.
  EventId newer = none;  // The latest store if this reads an older one; the next if this is placed before it.
  bool writes = false;
  bool enters = false;
  bool sleeps = false;
  bool not_alive = false;

  [[nodiscard]] Order order() const {
    return is_update(action.op) && !writes ? orders.failure : orders.success;
  }
};

/// An access where memory is shared: that of an event, or a plain one that its thread made next.
struct Party {
  EventId event = none;
  bool is_plain = false;
  bool writes = false;
  std::uintptr_t word = 0;
  std::uint8_t mask = 0;
};

/// A choice that this run cannot make.
class Misfit : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace turnstile::replay
