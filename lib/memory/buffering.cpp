// Looks for load-buffering races, as axioms.hpp defines them, and reports one as a race.
//
// A thread numbers its relaxed loads of a suspect location. One column of the views says how many of them are
// known to happen before. Another holds the last that has escaped, through a relaxed store with no fence
// between; unlike the rest of a view, it passes along every store and load. A store to the location races if
// the second is ahead of the first. Only that comparison matters, so the numbers are kept small.
#include <algorithm>
#include <array>

#include "memory/memory.hpp"

namespace turnstile::memory {

// Here `informed_` has a word for each suspect, which is 1 if the thread has loaded since its last fence.

void Memory::note_read(ThreadId thread, const Operation& operation, std::uint32_t position, Order order) {
  const Lane* store = message(shape_->cells[operation.location].column, position);
  for (std::size_t i = 0; i < shape_->options.suspects.size(); ++i) {
    const Shape::Suspect& suspect = shape_->options.suspects[i];
    cell(view(thread), suspect.escaped) =
        std::max(cell(view(thread), suspect.escaped), cell(store, suspect.escaped));
    if (suspect.thread != thread || suspect.location != operation.location || acquires(order)) continue;
    for (std::size_t offset = 0; offset < lanes_.size(); offset += shape_->row) {
      const Lane* row = &lanes_[offset];
      cell(view(thread), suspect.known) =
          std::max({cell(view(thread), suspect.known), cell(row, suspect.known), cell(row, suspect.escaped)});
    }
    ++cell(view(thread), suspect.known);
    informed_[i] = 1;
  }
}

bool Memory::closes_buffering(ThreadId thread, LocationId location) const {
  return std::ranges::any_of(shape_->options.suspects, [&](const Shape::Suspect& suspect) {
    return suspect.location == location && suspect.thread != thread &&
           cell(view(thread), suspect.escaped) > cell(view(thread), suspect.known);
  });
}

void Memory::note_write(ThreadId thread, const Operation& operation, Lane* store) {
  for (std::size_t i = 0; i < shape_->options.suspects.size(); ++i) {
    const Shape::Suspect& suspect = shape_->options.suspects[i];
    const bool escapes = suspect.thread == thread && informed_[i] != 0 &&
                         suspect.location != operation.location && !releases(operation.orders.success);
    cell(store, suspect.escaped) =
        std::max(cell(store, suspect.escaped), cell(view(thread), escapes ? suspect.known : suspect.escaped));
  }
}

void Memory::renumber_loads() {
  for (std::size_t i = 0; i < shape_->options.suspects.size(); ++i) {
    const Shape::Suspect& suspect = shape_->options.suspects[i];
    const std::uint32_t column = shape_->cells[suspect.location].column;
    // A load that every later writer knows of cannot race any more.
    std::uint8_t harmless = all_ones;
    for (ThreadId thread = 0; thread < shape_->threads; ++thread) {
      if (thread != suspect.thread && cell(mask(thread, Future::writes_to), column) != 0)
        harmless = std::min(harmless, cell(view(thread), suspect.known));
    }
    const std::uint8_t own = cell(view(suspect.thread), suspect.known);
    if (own <= harmless) informed_[i] = 0;
    std::array<std::uint8_t, 256> rank{};
    std::uint8_t largest = own;
    rank[own] = static_cast<std::uint8_t>(informed_[i]);
    for (std::size_t offset = 0; offset < lanes_.size(); offset += shape_->row) {
      std::uint8_t& escaped = cell(&lanes_[offset], suspect.escaped);
      if (escaped <= harmless) escaped = 0;
      rank[escaped] = 1;
      largest = std::max({largest, escaped, cell(&lanes_[offset], suspect.known)});
    }
    rank[0] = 0;
    for (std::size_t number = 1; number <= largest; ++number) rank[number] += rank[number - 1];
    for (std::size_t offset = 0; offset < lanes_.size(); offset += shape_->row) {
      for (const std::uint32_t counted : {suspect.known, suspect.escaped})
        cell(&lanes_[offset], counted) = rank[cell(&lanes_[offset], counted)];
    }
  }
}

}  // namespace turnstile::memory
