// The memory model's view of an automaton's actions.
#pragma once

#include <vector>

#include "automaton/automata.hpp"
#include "memory/memory.hpp"

namespace turnstile::memory {

inline Operation operation_of(const Action& action, ActionOrders orders,
                              const std::vector<automaton::Domain>& domains) {
  Operation operation{action.op, action.location, orders};
  if (action.op == Op::fence && orders.success == Order::relaxed) operation.op = Op::nothing;
  if (action.op == Op::wait || is_compare(action.op)) {
    operation.awaited =
        domains[action.location].id_of(action.op == Op::wait ? action.operand : action.expected);
  }
  return operation;
}

inline std::vector<std::uint32_t> dead_values(const std::vector<automaton::Domain>& domains) {
  std::vector<std::uint32_t> dead;
  dead.reserve(domains.size());
  for (const automaton::Domain& domain : domains) dead.push_back(domain.id_of(std::nullopt));
  return dead;
}

/// The edge that the thread takes.
inline automaton::Slot slot_of(const Memory& memory, const Operation& operation, const Pick& pick) {
  if (!reads(operation.op) || (pick.spurious && operation.op != Op::wait)) return 0;
  return 1 + memory.value_at(operation.location, pick.position);
}

}  // namespace turnstile::memory
