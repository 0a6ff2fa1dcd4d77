// seq_cst. RC11 asks that its relation psc be acyclic, and psc need not follow the order of execution.
//
// A new event can have edges to old ones only through later stores of its own location. So of any set of
// seq_cst events it is enough to know, for each location, the latest store that is in the set or happens
// before a fence in it. With seq_cst fences a second row does the same counting stores that were merely read;
// it applies between fences only. Each set below is closed under "psc-before", and is kept wherever an edge
// to a future event can start:
//
//   own        in a thread: all that precedes its next seq_cst access
//   carried    in a bundle: sb≠loc; hb, waiting for the last sb≠loc
//   local      in a bundle, one a location: hb|loc
//   fenced     in a bundle: the seq_cst fences that happen before
//   to_fence   in a bundle: all that would precede a seq_cst fence here
//   accesses   in a store: what has read or written it or an earlier one, for mo and rb
//   fences     in a store, two: the fences that happen before those, with and without its own readers, for
//   eco

#include <algorithm>

#include "memory/memory.hpp"

namespace turnstile::memory {

/// A new event precedes the stores after `position`, and so does `source`: it joins every set that has one.
void Memory::spread(const Lane* source, std::uint32_t column, std::uint32_t position, bool through_reads) {
  const Shape& shape = *shape_;
  if (position == cell(top(), column)) return;
  const auto visit = [&](Lane* begin, const Lane* end) {
    for (Lane* set = begin; set != end; set += shape.set) {
      if (cell(set, column) > position || (through_reads && cell(set + shape.row, column) > position))
        join(set, source, shape.set);
    }
  };
  for (ThreadId thread = 0; thread < shape.threads; ++thread) {
    Lane* block = view(thread);
    for (Lane* bundle = block; bundle != block + shape.own_offset; bundle += shape.bundle)
      visit(bundle + shape.row, bundle + shape.bundle);
    visit(block + shape.own_offset, block + shape.thread_block);
  }
  for (std::size_t index = 0; index < stores_.size(); ++index) {
    Lane* block = &lanes_[store_offset(index)];
    visit(block + shape.row, block + shape.store_block);
  }
}

/// False if the access would close a cycle.
bool Memory::order_access(ThreadId thread, const Shape::Cell& target, std::uint32_t position, bool is_write,
                          bool is_sc) {
  const Shape& shape = *shape_;
  if (!is_sc && !shape.sc_fences) return true;
  const std::uint32_t column = target.column;
  const std::size_t set = shape.set;
  Lane* current = view(thread);
  Lane* own = current + shape.own_offset;
  Lane* local = target.local_set == none ? nullptr : current + shape.row + ((1 + target.local_set) * set);
  Lane* accesses = message(column, position) + shape.bundle;
  const Lane* fenced = shape.sc_fences ? current + shape.fenced_offset : nullptr;
  if (fenced != nullptr) {
    if (cell(fenced, column) > position || cell(fenced + shape.row, column) > position) return false;
    spread(fenced, column, position, true);
  }

  Lane* before = scratch_.data();
  std::copy_n(own, set, before);
  if (local != nullptr) join(before, local, set);
  if (is_write) join(before, accesses, set);
  if (shape.options.precision == Precision::tight) {
    join(before, current + shape.row, set);
    if (fenced != nullptr) join(before, fenced, set);
  }
  if (is_sc) {
    if (cell(before, column) > position) return false;
    if (is_write) cell(before, column) = static_cast<std::uint8_t>(position);
    spread(before, column, position, false);
    std::copy_n(before, set, own);
    if (shape.options.precision == Precision::tight) join(current + shape.row, own, set);
  }

  const auto add_sources = [&](Lane* into) {
    if (is_sc) join(into, before, set);
    if (fenced != nullptr) join(into, fenced, set);
  };
  if (local != nullptr) add_sources(local);
  for (std::uint32_t later = position; later <= cell(top(), column); ++later)
    add_sources(message(column, later) + shape.bundle);
  if (fenced == nullptr) return true;

  Lane* without_readers = accesses + (2 * set);
  if (is_write) std::copy_n(accesses + set, set, without_readers);
  for (std::uint32_t later = position; later <= cell(top(), column); ++later) {
    Lane* fences = message(column, later) + shape.bundle + set;
    join(fences, fenced, set);
    if (is_write || later != position) join(fences + set, fenced, set);
  }
  Lane* to_fence = current + shape.to_fence_offset;
  join(to_fence, before, set);
  join(to_fence, without_readers, set);
  const auto raise = [&](Lane* row) {
    cell(row, column) = std::max(cell(row, column), static_cast<std::uint8_t>(position));
  };
  if (is_write) raise(to_fence);
  raise(to_fence + shape.row);
  return true;
}

/// A new fence has no edges to old events, so it never closes a cycle itself.
void Memory::order_fence(ThreadId thread) {
  Lane* current = view(thread);
  const Lane* to_fence = current + shape_->to_fence_offset;
  join(current + shape_->fenced_offset, to_fence, shape_->set);
  join(current + shape_->own_offset, to_fence, shape_->set);
}

void Memory::leave_event(ThreadId thread, bool stays) {
  const Shape& shape = *shape_;
  Lane* own = view(thread) + shape.own_offset;
  Lane* carried = view(thread) + shape.row;
  if (shape.sc_fences) join(own, view(thread) + shape.fenced_offset, shape.set);
  if (stays) return;
  join(own, carried, shape.set);
  join(carried, own, shape.set);
}

}  // namespace turnstile::memory
