#include "memory/memory.hpp"

#include <algorithm>
#include <bit>

namespace turnstile::memory {
namespace {

constexpr std::uint32_t asleep_on(LocationId location) { return location + 1; }

}  // namespace

Memory::Memory(const Shape& shape, std::vector<std::uint32_t> futures)
    : shape_(&shape),
      stores_(shape.atomics),
      first_(shape.atomics + 1),
      values_(shape.cells.size()),
      sleep_(shape.threads),
      informed_(shape.options.sequential ? shape.threads + shape.cells.size()
                                         : shape.options.suspects.size()),
      futures_(std::move(futures)),
      scratch_(shape.bundle + (4 * shape.row)) {
  lanes_.resize(store_offset(shape.atomics));
  index_stores();
}

void Memory::index_stores() {
  for (std::uint32_t column = 0; column < shape_->atomics; ++column)
    first_[column + 1] = first_[column] + cell(top(), column) + 1;
}

std::uint32_t Memory::latest(LocationId location) const {
  const std::uint32_t column = shape_->cells[location].column;
  return column == none ? 0 : cell(top(), column);
}

std::uint32_t Memory::value_at(LocationId location, std::uint32_t position) const {
  const std::uint32_t column = shape_->cells[location].column;
  return column == none ? values_[location] : stores_[first_[column] + position].value;
}

/// The standard promises a wake-up only to a sleeper whose store was overwritten before the notification.
std::uint64_t Memory::eligible_sleepers(ThreadId notifier, LocationId location) const {
  const std::uint32_t column = shape_->cells[location].column;
  std::uint64_t sleepers = 0;
  for (ThreadId thread = 0; thread < std::min(shape_->threads, 64U); ++thread) {
    if (sleep_[thread] != asleep_on(location)) continue;
    if (column == none ? ((informed_[notifier] >> thread) & 1U) != 0
                       : cell(view(thread), column) < cell(view(notifier), column))
      sleepers |= std::uint64_t{1} << thread;
  }
  return sleepers;
}

void Memory::list_picks(ThreadId thread, const Operation& operation, std::vector<Pick>& picks) const {
  picks.clear();
  const Op op = operation.op;
  if (is_asleep(thread)) return;
  if (!has_location(op)) {
    picks.emplace_back();
    return;
  }
  const std::uint32_t last = latest(operation.location);
  if (is_notify(op)) {
    std::uint64_t sleepers = eligible_sleepers(thread, operation.location);
    if (op == Op::notify_all || sleepers == 0) picks.push_back({.position = last, .woken = sleepers});
    for (; op == Op::notify_one && sleepers != 0; sleepers &= sleepers - 1)
      picks.push_back({.position = last, .woken = sleepers & -sleepers});
    return;
  }
  const std::uint32_t column = shape_->cells[operation.location].column;
  for (std::uint32_t position = column == none || (is_plain(op) && !shape_->options.keeps_races)
                                    ? last
                                    : cell(view(thread), column);
       position <= last; ++position) {
    const bool matches = value_at(operation.location, position) == operation.awaited;
    const bool writes = may_write(op) && (!is_compare(op) || matches);
    // A wait that reads a store which was overwritten and notified is woken at once.
    const bool is_late = op == Op::wait && matches && column != none && position < cell(notified(), column);
    if (!writes || position == last || !stores_[first_[column] + position + 1].is_update)
      picks.push_back({position, is_late});
    if (op == Op::compare_exchange_weak && matches) picks.push_back({position, true});
  }
}

void Memory::note_plain_access(ThreadId thread, std::uint32_t column) {
  for (std::size_t offset = 0; offset < lanes_.size(); offset += shape_->row)
    cell(&lanes_[offset], column) = 0;
  cell(top(), column) = cell(view(thread), column) = 1;
}

/// Constructing and destroying an atomic are plain writes, with which its atomic accesses can race too.
Status Memory::check_access(ThreadId thread, const Operation& operation) {
  const Shape::Cell& target = shape_->cells[operation.location];
  const auto is_unknown = [&](std::uint32_t column) {
    return column != none && cell(view(thread), column) < cell(top(), column);
  };
  if (operation.op == Op::read && std::ranges::any_of(target.stored, is_unknown)) return Status::race;
  if (target.written != none) {
    const bool is_plain_write = is_plain(operation.op) && operation.op != Op::read;
    if (is_unknown(target.written)) return Status::race;
    for (ThreadId other = 0; is_plain_write && other < shape_->threads; ++other) {
      if (other != thread && is_unknown(target.read[other])) return Status::race;
    }
    note_plain_access(thread, is_plain_write ? target.written : target.read[thread]);
  }
  const bool is_dead = value_at(operation.location, latest(operation.location)) == target.dead;
  return is_dead && operation.op != Op::construct ? Status::not_alive : Status::done;
}

Status Memory::perform(ThreadId thread, const Operation& operation, const Pick& pick, std::uint32_t writes) {
  const Op op = operation.op;
  if (op == Op::fence && shape_->fences) fence(thread, operation.orders.success);
  if (!has_location(op)) return Status::done;
  const Status safety = check_access(thread, operation);
  if (safety != Status::done && !shape_->options.keeps_races) return safety;
  const Status status = access(thread, operation, pick, writes);
  return status == Status::done ? safety : status;
}

Status Memory::access(ThreadId thread, const Operation& operation, const Pick& pick, std::uint32_t writes) {
  const Op op = operation.op;
  const Shape::Cell& target = shape_->cells[operation.location];
  if (is_notify(op)) {
    for (std::uint64_t& sleepers : informed_) sleepers &= shape_->options.sequential ? ~pick.woken : sleepers;
    for (std::uint64_t rest = pick.woken; rest != 0; rest &= rest - 1)
      sleep_[static_cast<std::size_t>(std::countr_zero(rest))] = 0;
    if (target.column != none)
      cell(notified(), target.column) =
          std::max(cell(notified(), target.column), cell(view(thread), target.column));
    return Status::done;
  }
  if (op == Op::wait && !pick.spurious && value_at(operation.location, pick.position) == operation.awaited)
    sleep_[thread] = asleep_on(operation.location);

  if (target.column == none) {
    perform_sequentially(thread, operation, writes);
    return Status::done;
  }
  const Order order = is_compare(op) && writes == none ? operation.orders.failure : operation.orders.success;
  if (reads(op) && !read(thread, operation, pick.position, order)) return Status::forbidden;
  if (writes == none) return Status::done;
  if (reads(op)) leave_event(thread, true);
  if (!target.stored.empty() && !is_plain(op)) note_plain_access(thread, target.stored[thread]);
  if (!write(thread, operation, pick.position, writes)) return Status::forbidden;
  return closes_buffering(thread, operation.location) ? Status::race : Status::done;
}

void Memory::prepare_next(ThreadId thread, bool stays, std::uint32_t future) {
  leave_event(thread, stays);
  futures_[thread] = future;
}

// With fences, a thread block holds three bundles: the current one, what an acquire fence would add, and what
// the last release fence has published.

bool Memory::read(ThreadId thread, const Operation& operation, std::uint32_t position, Order order) {
  const Shape::Cell& target = shape_->cells[operation.location];
  Lane* current = view(thread);
  cell(current, target.column) = static_cast<std::uint8_t>(position);
  if (acquires(order) || (shape_->fences && !is_plain(operation.op)))
    join(acquires(order) ? current : current + shape_->bundle, message(target.column, position),
         shape_->bundle);
  note_read(thread, operation, position, order);
  return !shape_->psc || order_access(thread, target, position, false, order == Order::seq_cst);
}

bool Memory::write(ThreadId thread, const Operation& operation, std::uint32_t after, std::uint32_t value) {
  const Shape& shape = *shape_;
  const Shape::Cell& target = shape.cells[operation.location];
  const std::uint32_t column = target.column;
  const std::uint32_t position = after + 1;
  const std::size_t index = first_[column] + position;
  if (after < cell(top(), column)) {
    for (std::size_t offset = shape.row; offset < lanes_.size(); offset += shape.row) {
      if (cell(&lanes_[offset], column) > after) ++cell(&lanes_[offset], column);
    }
  }
  ++cell(top(), column);
  for (Goal& goal : goals_) {
    if (goal.column == column && goal.position > after) ++goal.position;
  }
  const bool updates = is_update(operation.op);
  stores_.insert(stores_.begin() + static_cast<std::ptrdiff_t>(index),
                 {static_cast<std::uint16_t>(value), updates, stores_[index - 1].later});
  for (std::size_t earlier = first_[column]; tracing_ && earlier < index; ++earlier) ++stores_[earlier].later;
  lanes_.insert(lanes_.begin() + static_cast<std::ptrdiff_t>(store_offset(index)), shape.store_block, Lane{});
  index_stores();

  Lane* current = view(thread);
  Lane* store = message(column, position);
  const Lane* previous = message(column, after);
  const Order order = operation.orders.success;
  cell(current, column) = static_cast<std::uint8_t>(position);
  std::copy(previous + shape.bundle, previous + shape.store_block, store + shape.bundle);
  if (shape.psc && !order_access(thread, target, position, true, order == Order::seq_cst)) return false;
  if (is_lifetime(operation.op)) {
    // Any access that could still reach an earlier store would race with this one.
    for (ThreadId other = 0; other < shape.threads; ++other)
      cell(view(other), column) = static_cast<std::uint8_t>(position);
    return true;
  }
  if (releases(order) || (shape.fences && !is_plain(operation.op)))
    std::copy_n(releases(order) ? current : current + (2 * shape.bundle), shape.bundle, store);
  if (updates) join(store, previous, shape.bundle);
  note_write(thread, operation, store);
  cell(store, column) = 0;  // Reading the store moves the view there anyway.
  return true;
}

void Memory::fence(ThreadId thread, Order order) {
  Lane* current = view(thread);
  const std::size_t bundle = shape_->bundle;
  for (std::size_t i = 0; i < shape_->options.suspects.size(); ++i) {
    if (shape_->options.suspects[i].thread == thread) informed_[i] = 0;
  }
  if (acquires(order)) {
    join(current, current + bundle, bundle);
    std::fill_n(current + bundle, bundle, Lane{});
  }
  if (shape_->sc_fences) join(current + shape_->to_fence_offset, current + shape_->own_offset, shape_->set);
  if (order == Order::seq_cst) order_fence(thread);
  if (releases(order)) std::copy_n(current, bundle, current + (2 * bundle));
}

void Memory::hurry(LocationId location) {
  const std::uint32_t column = shape_->cells[location].column;
  for (ThreadId thread = 0; thread < shape_->threads; ++thread) {
    if (cell(view(thread), column) == 0) cell(view(thread), column) = 1;
  }
}

bool Memory::keeps_up(ThreadId thread, LocationId location) {
  const std::uint32_t column = shape_->cells[location].column;
  if (column == none) return true;
  const Goal next{static_cast<std::uint16_t>(thread), static_cast<std::uint16_t>(column),
                  cell(top(), column)};
  auto goal = std::ranges::lower_bound(goals_, Goal{next.thread, next.column, 0});
  if (goal != goals_.end() && goal->thread == thread && goal->column == column) {
    if (cell(view(thread), column) < goal->position) return false;
    goal = goals_.erase(goal);
  }
  if (cell(view(thread), column) < next.position) goals_.insert(goal, next);
  return true;
}

void Memory::start_tracing() { tracing_ = true; }

Choice Memory::choice_for(ThreadId thread, const Operation& operation, const Pick& pick) const {
  if (is_notify(operation.op)) return {thread, pick.woken};
  const std::uint32_t column = has_location(operation.op) ? shape_->cells[operation.location].column : none;
  return {thread, column == none ? 0 : stores_[first_[column] + pick.position].later, pick.spurious};
}

}  // namespace turnstile::memory
