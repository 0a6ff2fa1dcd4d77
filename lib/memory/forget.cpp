// Brings a state to a canonical form by forgetting what no thread can observe any more. Nothing here changes
// the behaviours that follow; it decides how many states a search needs, and whether spins are finite.

#include <algorithm>
#include <cstring>

#include "memory/memory.hpp"

namespace turnstile::memory {

void Memory::forget() {
  const Shape& shape = *shape_;
  if (shape.options.sequential) return;
  if (shape.options.drops_stores) drop_old_stores();
  const bool clears = shape.options.clears_views;
  if (clears) clear_dead_views();
  // With seq_cst fences any access consults the psc sets, so they are kept whole.
  const bool trims_psc = clears && shape.psc && !shape.sc_fences;
  if (trims_psc) clear_dead_psc();
  renumber_loads();
  for (std::uint32_t column = 0; column < shape.atomics; ++column) {
    if (clears) clear_known(column, 0, shape.bundle, 0, Future::acquires_from);
    if (trims_psc) clear_known(column, shape.bundle, shape.set, shape.own_offset, Future::writes_sc);
    if (shape.options.merges_stores) merge_stores(column);
  }
}

void Memory::erase_stores(std::uint32_t column, std::uint32_t position, std::uint32_t count) {
  const std::size_t index = first_[column] + position;
  stores_.erase(stores_.begin() + static_cast<std::ptrdiff_t>(index),
                stores_.begin() + static_cast<std::ptrdiff_t>(index + count));
  lanes_.erase(lanes_.begin() + static_cast<std::ptrdiff_t>(store_offset(index)),
               lanes_.begin() + static_cast<std::ptrdiff_t>(store_offset(index + count)));
}

// Store dropping. Stores behind every thread that may still access the location go, and positions are
// renumbered.
// Keeps: all that follows, since coherence bars every thread from them for good.
// Relies on: a thread's future, read off its table, lists all that it may access. A sleeper's wait and a
// notification count, so the store that a sleeper read stays. Checked by "no reduction changes a verdict".
void Memory::drop_old_stores() {
  const Shape& shape = *shape_;
  Lane* floor = scratch_.data();
  bool moves = false;
  for (std::size_t i = 0; i < shape.row; ++i) {
    floor[i] = top()[i];
    for (ThreadId thread = 0; thread < shape.threads; ++thread) {
      Lane reach = view(thread)[i];
      if (shape.psc)
        reach = larger(reach, view(thread)[shape.own_offset + i] & ~mask(thread, Future::accesses_weakly)[i]);
      floor[i] = smaller(floor[i], reach | ~mask(thread, Future::accesses)[i]);
    }
    moves |= !is_zero(floor[i]);
  }
  if (!moves) return;
  for (std::uint32_t column = shape.atomics; column-- > 0;) {
    if (cell(floor, column) == 0) continue;
    erase_stores(column, 0, cell(floor, column));
    stores_[first_[column]].is_update = false;
  }
  for (Goal& goal : goals_) goal.position -= std::min<std::uint16_t>(goal.position, cell(floor, goal.column));
  for (std::size_t i = 0; i < shape.row; ++i) {
    const Lane by = floor[i];
    for (Lane *lane = top() + i, *end = top() + lanes_.size(); lane < end; lane += shape.row)
      *lane = larger(*lane, by) - by;
  }
  index_stores();
}

// View clearing, in the next three functions. An entry of a view or a psc set is zeroed when nothing that
// any thread may yet do would read it, or when all who could acquire it have as much already.
// Keeps: all that follows, since entries are only ever compared and joined.
// Relies on: the futures, as above, and on views never shrinking. Checked by "no reduction changes a
// verdict".

/// A thread that will publish nothing more needs a view only of what it will access itself.
void Memory::clear_dead_views() {
  const Shape& shape = *shape_;
  for (ThreadId thread = 0; thread < shape.threads; ++thread) {
    if (!is_zero(*mask(thread, Future::publishes))) continue;
    const Lane* accessed = mask(thread, Future::accesses);
    const Lane* sc = shape.sc_fences ? accessed : mask(thread, Future::accesses_sc);
    for (std::size_t i = 0; i < shape.row; ++i) view(thread)[i] &= accessed[i];
    if (std::all_of(sc, sc + shape.row, is_zero))
      std::fill(view(thread) + shape.row, view(thread) + shape.thread_block, Lane{});
  }
}

/// A position in a psc set matters only if a seq_cst access can still go before it.
void Memory::clear_dead_psc() {
  const Shape& shape = *shape_;
  const auto for_each_block = [&](auto visit) {
    for (ThreadId thread = 0; thread < shape.threads; ++thread) {
      for (std::size_t at = 0; at < shape.own_offset; at += shape.bundle) {
        visit(view(thread) + at,
              at + shape.bundle == shape.own_offset ? shape.bundle + shape.set : shape.bundle);
      }
    }
    for (std::size_t index = 0; index < stores_.size(); ++index)
      visit(&lanes_[store_offset(index)], shape.store_block);
  };
  Lane* read_sc = scratch_.data();
  for (std::size_t i = 0; i < shape.row; ++i) {
    Lane floor = ~Lane{};
    read_sc[i] = Lane{};
    for (ThreadId thread = 0; thread < shape.threads; ++thread) {
      floor = smaller(floor, larger(view(thread)[i], view(thread)[shape.own_offset + i]) |
                                 ~mask(thread, Future::accesses_sc)[i]);
      read_sc[i] |= mask(thread, Future::reads_sc)[i];
    }

    for_each_block([&](Lane* block, std::size_t size) {
      const bool is_thread = block < &lanes_[store_offset(0)] && size != shape.bundle;
      for (std::size_t at = shape.row + i; at < (is_thread ? shape.bundle : size); at += shape.row)
        block[at] = above(block[at], floor);
    });
    // A thread's own set may be what holds it at the floor, and then that much of it must stay.
    for (ThreadId thread = 0; thread < shape.threads; ++thread) {
      Lane& own = view(thread)[shape.own_offset + i];
      own = larger(above(own, floor),
                   above(smaller(own, floor), view(thread)[i]) & mask(thread, Future::accesses_sc)[i]);
    }
  }
  for (const Shape::Cell& target : shape.cells) {
    if (target.local_set == none || cell(read_sc, target.column) != 0) continue;
    for_each_block([&](Lane* block, std::size_t /*size*/) {
      std::fill_n(block + shape.row + ((1 + target.local_set) * shape.set), shape.set, Lane{});
    });
  }
}

/// Clears from part of each store whatever all threads that could still take it up know already.
void Memory::clear_known(std::uint32_t column, std::size_t offset, std::size_t lanes, std::size_t thread_part,
                         Future::Mask users) {
  const Shape& shape = *shape_;
  Lane* known = scratch_.data();
  std::fill_n(known, lanes, ~Lane{});
  // Lanes may alias anything, so whatever the loops need is read into locals first.
  const std::size_t threads = shape.threads;
  const std::size_t thread_block = shape.thread_block;
  const std::size_t store_block = shape.store_block;
  const Lane* const views = view(0);
  Lane* part = message(column, 0) + offset;
  for (std::uint32_t position = 0, last = cell(top(), column); position <= last;
       ++position, part += store_block) {
    for (ThreadId thread = 0; thread < threads; ++thread) {
      if (cell(views + (thread * thread_block), column) != position || cell(mask(thread, users), column) == 0)
        continue;
      const Lane* has = view(thread) + thread_part;
      const std::size_t view_lanes = thread_part == 0 ? shape.row : 0;
      for (std::size_t i = 0; i < view_lanes; ++i) {
        known[i] = smaller(
            known[i], has[i] | ~(mask(thread, Future::accesses)[i] | mask(thread, Future::publishes)[i]));
      }
      for (std::size_t i = view_lanes; i < lanes; ++i) known[i] = smaller(known[i], has[i]);
    }
    for (std::size_t i = 0; i < lanes; ++i) part[i] = above(part[i], known[i]);
  }
}

bool Memory::is_within_reach(std::uint32_t column, std::uint32_t position, Future::Mask use) const {
  for (ThreadId thread = 0; thread < shape_->threads; ++thread) {
    if (cell(mask(thread, use), column) != 0 && cell(view(thread), column) <= position) return true;
  }
  return false;
}

/// Whether `position` and the next store differ in who may be woken. A thread that sleeps on the first is
/// owed a notification by one that has seen the second. One that has yet to wait could as well sleep on the
/// second, unless a `notify_one` may come: on the first it could take that wake-up from another.
bool Memory::tells_sleepers_apart(std::uint32_t column, std::uint32_t position) const {
  for (ThreadId thread = 0; thread < shape_->threads; ++thread) {
    if (is_asleep(thread) && shape_->cells[sleep_[thread] - 1].column == column &&
        cell(view(thread), column) == position)
      return true;
  }
  const auto is_notified_singly = [&](const Shape::Cell& target) {
    return target.column == column && target.notified_singly;
  };
  return shape_->notifies_singly && is_within_reach(column, position, Future::waits_on) &&
         std::ranges::any_of(shape_->cells, is_notified_singly);
}

// Store merging. Two neighbouring stores become one when no later step can tell them apart: nobody will read
// the first, or both have one value and one message. A loose model makes their messages equal.
// Keeps: values read, views acquired and who may be woken. Fairness is kept too: a goal on either store stays
// on the merged one, and a thread that reads the first for ever could as well read the second.
// Relies on: no store can be placed between them. Checked by "no reduction changes a verdict".
bool Memory::can_merge(std::uint32_t column, std::uint32_t position) {
  const Shape& shape = *shape_;
  const Store* pair = &stores_[first_[column] + position];
  if (pair[1].is_update && !is_within_reach(column, position, Future::inspects)) return true;
  if (pair[0].value != pair[1].value ||
      (!pair[1].is_update && is_within_reach(column, position, Future::writes_to)))
    return false;
  if (tells_sleepers_apart(column, position)) return false;
  const Lane* first = message(column, position);
  Lane* second = message(column, position + 1);
  const std::size_t last_set = shape.store_block - shape.set;
  for (std::size_t at = 0; at < shape.store_block; at += shape.row) {
    // A reader takes up the message and the last of the fence sets; the rest concerns later writers.
    if (at >= shape.bundle && (!shape.sc_fences || at < last_set)) continue;
    if (shape.options.precision == Precision::loose) {
      // An escaped load is the one entry of which more allows more.
      Lane* const row = scratch_.data();
      std::copy_n(second + at, shape.row, row);
      for (std::size_t i = at; i < at + shape.row; ++i) second[i] = smaller(second[i], first[i]);
      for (const Shape::Suspect& suspect : shape.options.suspects)
        cell(second + at, suspect.escaped) =
            std::max(cell(row, suspect.escaped), cell(first + at, suspect.escaped));
      continue;
    }
    Lane* row = scratch_.data();
    std::copy_n(second + at, shape.row, row);
    if (cell(row, column) == position + 1 && cell(first + at, column) == position) --cell(row, column);
    if (std::memcmp(row, first + at, shape.row * sizeof(Lane)) != 0) return false;
  }
  return true;
}

void Memory::merge_stores(std::uint32_t column) {
  for (std::uint32_t position = cell(top(), column); position-- > 0;) {
    if (!can_merge(column, position)) continue;
    Store* pair = &stores_[first_[column] + position];
    pair[1].is_update = pair[0].is_update;
    erase_stores(column, position, 1);
    for (Goal& goal : goals_) {
      if (goal.column == column && goal.position > position) --goal.position;
    }
    for (std::size_t offset = 0; offset < lanes_.size(); offset += shape_->row) {
      if (cell(&lanes_[offset], column) > position) --cell(&lanes_[offset], column);
    }
    index_stores();
  }
}

}  // namespace turnstile::memory
