#include "memory/shape.hpp"

#include <algorithm>
#include <cstring>

namespace turnstile::memory {
namespace {

struct Usage {
  std::set<ThreadId> users;
  std::set<ThreadId> observers;  // Those with an access that is not a plain write.
  bool atomic = false;
  bool plain_write = false;
  bool atomic_write = false;
  bool sc_read = false;
  bool plain_read = false;
};

bool is_plain_write(Op op) { return is_plain(op) && op != Op::read; }

bool may_be_sc(const Operation& operation) {
  return operation.orders.success == Order::seq_cst ||
         (is_compare(operation.op) && operation.orders.failure == Order::seq_cst);
}

}  // namespace

bool Future::operator<(const Future& other) const {
  return std::memcmp(lanes.data(), other.lanes.data(), lanes.size() * sizeof(Lane)) < 0;
}

bool Future::include(const Future& other) {
  bool grew = false;
  for (std::size_t i = 0; i < lanes.size(); ++i) {
    grew |= !is_zero(other.lanes[i] & ~lanes[i]);
    lanes[i] |= other.lanes[i];
  }
  return grew;
}

Shape::Shape(const std::vector<std::set<Operation>>& operations, const std::vector<std::uint32_t>& dead,
             Options chosen)
    : options(std::move(chosen)), threads(static_cast<ThreadId>(operations.size())), cells(dead.size()) {
  std::vector<Usage> usage(dead.size());
  for (ThreadId thread = 0; thread < threads && !options.sequential; ++thread) {
    for (const Operation& operation : operations[thread]) {
      const Op op = operation.op;
      psc |= may_be_sc(operation);
      fences |= op == Op::fence;
      sc_fences |= op == Op::fence && may_be_sc(operation);
      if (!has_location(op)) continue;
      notifies_singly |= op == Op::notify_one;
      cells[operation.location].notified_singly |= op == Op::notify_one;
      Usage& use = usage[operation.location];
      use.users.insert(thread);
      if (!is_plain_write(op)) use.observers.insert(thread);
      use.atomic |= !is_plain(op) || options.keeps_races;
      use.plain_read |= op == Op::read;
      use.atomic_write |= may_write(op) && !is_plain(op);
      use.plain_write |= is_plain_write(op);
      use.sc_read |= reads(op) && may_be_sc(operation);
    }
  }

  std::uint32_t local_sets = 0;
  for (std::size_t location = 0; location < cells.size(); ++location) {
    cells[location].dead = dead[location];
    if (!usage[location].atomic) continue;
    cells[location].column = atomics++;
    if (options.precision == Precision::exact && (sc_fences || usage[location].sc_read))
      cells[location].local_set = local_sets++;
  }
  std::uint32_t columns = atomics;
  for (std::size_t location = 0; location < cells.size(); ++location) {
    for (ThreadId thread = 0; usage[location].plain_read && usage[location].atomic_write && thread < threads;
         ++thread)
      cells[location].stored.push_back(columns++);
    if (!usage[location].plain_write || usage[location].users.size() < 2) continue;
    cells[location].written = columns++;
    cells[location].read.resize(threads, none);
    for (const ThreadId thread : usage[location].observers) cells[location].read[thread] = columns++;
  }

  for (Suspect& suspect : options.suspects) {
    suspect.known = columns++;
    suspect.escaped = columns++;
  }

  lay_out(columns, local_sets);
}

void Shape::lay_out(std::uint32_t columns, std::uint32_t local_sets) {
  row = std::max<std::size_t>(1, (columns + lane_columns - 1) / lane_columns);
  set = !psc ? 0 : sc_fences ? 2 * row : row;
  fenced_offset = row + ((1 + local_sets) * set);
  to_fence_offset = fenced_offset + set;
  bundle = fenced_offset + (sc_fences ? 2 * set : 0);
  own_offset = fences ? 3 * bundle : bundle;
  thread_block = own_offset + set;
  store_block = bundle + (sc_fences ? 3 * set : set);
  futures.push_back(no_future());
}

Future Shape::future_of(ThreadId thread, const Operation& operation) const {
  Future future = no_future();
  const auto mark = [&](Future::Mask mask, std::uint32_t column, bool wanted = true) {
    if (wanted && column != none) cell(&future.lanes[mask * row], column) = all_ones;
  };
  const Op op = operation.op;
  const auto [success, failure] = operation.orders;
  if (op == Op::fence ||
      (may_write(op) && !is_plain(op) && (fences || releases(success) || !options.suspects.empty()))) {
    std::fill_n(&future.lanes[Future::publishes * row], row, ~Lane{});
  }
  if (!has_location(op)) return future;
  const Cell& target = cells[operation.location];
  mark(Future::accesses, target.column);
  mark(Future::accesses_weakly, target.column,
       success != Order::seq_cst || (is_compare(op) && failure != Order::seq_cst));
  mark(Future::accesses_sc, target.column, may_be_sc(operation));
  mark(Future::reads_sc, target.column, reads(op) && may_be_sc(operation));
  mark(Future::writes_sc, target.column, may_write(op) && success == Order::seq_cst);
  mark(Future::acquires_from, target.column,
       reads(op) && (fences || !options.suspects.empty() || acquires(success) || acquires(failure)));
  mark(Future::inspects, target.column, !may_write(op) || is_compare(op));
  mark(Future::waits_on, target.column, op == Op::wait);
  mark(Future::writes_to, target.column, may_write(op));
  std::vector<std::uint32_t> checked{target.written};
  for (ThreadId other = 0; other < target.read.size() && is_plain_write(op); ++other) {
    if (other != thread) checked.push_back(target.read[other]);
  }
  if (op == Op::read) checked.insert(checked.end(), target.stored.begin(), target.stored.end());
  for (const Suspect& suspect : options.suspects) {
    if (suspect.location == operation.location)
      checked.insert(checked.end(), {suspect.known, suspect.escaped});
  }
  for (const std::uint32_t column : checked) {
    mark(Future::accesses, column);
    mark(Future::accesses_weakly, column);
  }
  return future;
}

}  // namespace turnstile::memory
