#include "core/operation.hpp"

namespace turnstile {

std::vector<Order> legal_orders(Op op) {
  using enum Order;
  if (op == Op::load || op == Op::wait) return {relaxed, acquire, seq_cst};
  if (op == Op::store) return {relaxed, release, seq_cst};
  return {relaxed, acquire, release, acq_rel, seq_cst};
}

Order parse_order(std::string_view text) {
  std::string name = fold(text);
  for (const std::string_view prefix : {"std::", "memory-order-", "memory-order::"}) {
    if (name.starts_with(prefix)) name.erase(0, prefix.size());
  }
  return name == "consume" ? Order::acquire : parse_name<Order>("memory order", name);
}

}  // namespace turnstile
