// Operations and memory orders, and what each means.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <turnstile/detail/seam.hpp>
#include <vector>

#include "support/names.hpp"

namespace turnstile::seam {

constexpr auto spellings(Op /*tag*/) {
  return spelled("load", "store", "exchange", "fetch_add", "fetch_sub", "fetch_and", "fetch_or", "fetch_xor",
                 "compare_exchange_strong", "compare_exchange_weak", "wait", "notify_one", "notify_all",
                 "fence", "read", "write", "construct", "destroy", "spin", "doorway", "assert", "name",
                 "name_value", "sole_writer", "critical", "exit", "join", "done", "nothing", "loop", "crash",
                 "refusal", "start", "spawn", "await_end", "end", "quit", "choose", "lock", "try_lock",
                 "unlock", "take", "try_take", "enqueue", "sleep", "timed_sleep", "wake_one", "wake_all",
                 "await");
}

}  // namespace turnstile::seam

namespace turnstile {

using seam::Op;
using Value = std::uint64_t;

enum class Order : std::uint8_t { relaxed, acquire, release, acq_rel, seq_cst };
constexpr auto spellings(Order /*tag*/) {
  return spelled("relaxed", "acquire", "release", "acq_rel", "seq_cst");
}

constexpr bool acquires(Order order) { return order == Order::acquire || order >= Order::acq_rel; }
constexpr bool releases(Order order) { return order >= Order::release; }

/// Whether `a` guarantees all that `b` does.
constexpr bool covers(Order a, Order b) {
  return a == Order::seq_cst ||
         (b != Order::seq_cst && (acquires(a) || !acquires(b)) && (releases(a) || !releases(b)));
}

/// From a std::memory_order, with `consume` as acquire.
constexpr Order from_standard(std::uint8_t standard) {
  using enum Order;
  constexpr std::array orders{relaxed, acquire, acquire, release, acq_rel, seq_cst};
  return standard < orders.size() ? orders[standard] : seq_cst;
}

/// The order of an action, and the order with which it reads if it is a compare-exchange that fails.
struct ActionOrders {
  Order success = Order::relaxed;
  Order failure = Order::relaxed;

  auto operator<=>(const ActionOrders&) const = default;
};

/// The order of a failed compare-exchange that was given only `success`.
constexpr Order failure_order_of(Order success) {
  if (success == Order::seq_cst) return success;
  return acquires(success) ? Order::acquire : Order::relaxed;
}

constexpr bool is_compare(Op op) {
  return op == Op::compare_exchange_strong || op == Op::compare_exchange_weak;
}
/// One of the operations from which blocking calls are built.
constexpr bool is_primitive(Op op) { return op >= Op::lock; }
constexpr bool is_update(Op op) {
  return (op >= Op::exchange && op <= Op::compare_exchange_weak) || (is_primitive(op) && op != Op::await);
}
constexpr bool is_notify(Op op) { return op == Op::notify_one || op == Op::notify_all; }
constexpr bool is_lifetime(Op op) { return op == Op::construct || op == Op::destroy; }

/// The thread's next state depends on the value read.
constexpr bool reads(Op op) {
  return op == Op::load || is_update(op) || op == Op::wait || op == Op::read || op == Op::join ||
         op == Op::await;
}

/// Writes without reading.
constexpr bool overwrites(Op op) {
  return op == Op::store || op == Op::write || is_lifetime(op) || op == Op::critical || op == Op::exit;
}

constexpr bool may_write(Op op) { return overwrites(op) || is_update(op); }
constexpr bool has_location(Op op) { return reads(op) || overwrites(op) || is_notify(op); }

/// Not atomic, and so able to race.
constexpr bool is_plain(Op op) {
  return op == Op::read || op == Op::write || is_lifetime(op) || op == Op::critical;
}

/// The subject chooses its memory order.
constexpr bool is_ordered(Op op) { return op <= Op::wait || op == Op::fence; }

/// It orders nothing, even between fences.
constexpr bool is_silent(Op op, Order order) {
  return is_plain(op) || (is_primitive(op) && order == Order::relaxed);
}
/// The thread cannot go on, and reaching this is a finding.
constexpr bool is_fatal(Op op) { return op == Op::assertion_failed || op == Op::crash || op == Op::refusal; }

/// An access that sequential consistency does not describe.
constexpr bool is_weak(Op op, ActionOrders orders) {
  return is_ordered(op) && op != Op::fence &&
         (orders.success != Order::seq_cst || orders.failure != Order::seq_cst);
}

/// The orders that are legal for `op`, weakest first.
std::vector<Order> legal_orders(Op op);

/// Takes `consume` as acquire, and accepts the `memory_order_` prefix.
Order parse_order(std::string_view text);

}  // namespace turnstile
