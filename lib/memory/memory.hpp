// The operational memory model: RC11 with C++20's release sequences, or plain sequential consistency.
//
// Each atomic holds its stores in modification order, and each thread and store a view: a position in each
// atomic. A load reads at or after the thread's view; a store goes anywhere after it, except between an
// update and the store that it read. Views also carry one bit for the last plain write of a location and for
// each thread's last read of it, which is how races are found. psc.cpp adds seq_cst, and forget.cpp keeps
// states small and comparable. docs/memory-model.md explains all three.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/schedule.hpp"
#include "memory/shape.hpp"

namespace turnstile::memory {

/// One way in which an operation can go.
struct Pick {
  std::uint32_t position = 0;  // The store that is read, or that the new one follows.
  bool spurious = false;       // As in Choice.
  std::uint64_t woken = 0;
};

enum class Status : std::uint8_t { done, forbidden, race, not_alive };

class Memory {
 public:
  /// Every location holds its value number 0. `futures` index Shape::futures, one for each thread.
  Memory(const Shape& shape, std::vector<std::uint32_t> futures);

  /// Oldest store first. Empty if the thread is asleep.
  void list_picks(ThreadId thread, const Operation& operation, std::vector<Pick>& picks) const;

  [[nodiscard]] std::uint32_t latest(LocationId location) const;
  [[nodiscard]] std::uint32_t value_at(LocationId location, std::uint32_t position) const;
  [[nodiscard]] bool is_asleep(ThreadId thread) const { return sleep_[thread] != 0; }
  [[nodiscard]] bool is_over_bound(LocationId location) const {
    return latest(location) >= shape_->options.history;
  }

  /// `writes` is the number of the value to write, or none. Unless the result is `done`, or a race that is
  /// kept, the state is spoilt.
  Status perform(ThreadId thread, const Operation& operation, const Pick& pick, std::uint32_t writes);

  /// Must follow `perform`. `stays`: the thread's next operation is on the same location.
  void prepare_next(ThreadId thread, bool stays, std::uint32_t future);

  /// Drops all that no thread can observe any more.
  void forget();
  /// Call after `perform` of an access, in a search for fair cycles. Memory is fair if a thread that keeps
  /// accessing a location gets past each of its stores in the end (Lahav et al., OOPSLA 2021). So a thread
  /// that is behind is set the latest store as a goal. False if it has a goal and is still short of it.
  bool keeps_up(ThreadId thread, LocationId location);

  /// Moves every view past the oldest store of `location`, which loses behaviours but makes room.
  void hurry(LocationId location);

  /// From now on keep every store's place in the full modification order, for `choice_for`.
  void start_tracing();
  /// Call before `perform`.
  [[nodiscard]] Choice choice_for(ThreadId thread, const Operation& operation, const Pick& pick) const;

  /// These two compare states of threads at the same places, and ignore goals.
  [[nodiscard]] bool equals(const Memory& other) const;
  /// The stores are the same, and no view is larger.
  [[nodiscard]] bool allows_all_of(const Memory& other) const;

  /// Equal for states that are equal after `forget`.
  void save(std::vector<std::uint64_t>& words) const;
  void load(std::span<const std::uint64_t> words);

 private:
  struct Store {
    std::uint16_t value = 0;
    bool is_update = false;   // It read the store before it, so nothing can go in between.
    std::uint32_t later = 0;  // While tracing: how many stores follow it, forgotten ones included.

    bool operator==(const Store&) const = default;
  };

  /// The store that a thread has to reach; see `keeps_up`.
  struct Goal {
    std::uint16_t thread = 0;
    std::uint16_t column = 0;
    std::uint16_t position = 0;
    auto operator<=>(const Goal&) const = default;
  };

  Lane* top() { return lanes_.data(); }
  [[nodiscard]] const Lane* top() const { return lanes_.data(); }
  Lane* notified() { return top() + shape_->row; }
  [[nodiscard]] const Lane* notified() const { return top() + shape_->row; }
  [[nodiscard]] std::size_t thread_offset(ThreadId thread) const {
    return (2 * shape_->row) + (thread * shape_->thread_block);
  }
  Lane* view(ThreadId thread) { return &lanes_[thread_offset(thread)]; }
  [[nodiscard]] const Lane* view(ThreadId thread) const { return &lanes_[thread_offset(thread)]; }
  [[nodiscard]] std::size_t store_offset(std::size_t index) const {
    return thread_offset(shape_->threads) + (index * shape_->store_block);
  }
  Lane* message(std::uint32_t column, std::uint32_t position) {
    return &lanes_[store_offset(first_[column] + position)];
  }
  [[nodiscard]] const Lane* mask(ThreadId thread, Future::Mask which) const {
    return &shape_->futures[futures_[thread]].lanes[which * shape_->row];
  }
  void index_stores();
  [[nodiscard]] bool has_stores_of(const Memory& other) const;

  [[nodiscard]] std::uint64_t eligible_sleepers(ThreadId notifier, LocationId location) const;
  Status check_access(ThreadId thread, const Operation& operation);
  void note_plain_access(ThreadId thread, std::uint32_t column);
  Status access(ThreadId thread, const Operation& operation, const Pick& pick, std::uint32_t writes);
  bool read(ThreadId thread, const Operation& operation, std::uint32_t position, Order order);
  bool write(ThreadId thread, const Operation& operation, std::uint32_t after, std::uint32_t value);
  void fence(ThreadId thread, Order order);

  // psc.cpp
  bool order_access(ThreadId thread, const Shape::Cell& target, std::uint32_t position, bool is_write,
                    bool is_sc);
  void order_fence(ThreadId thread);
  void leave_event(ThreadId thread, bool stays);
  void spread(const Lane* source, std::uint32_t column, std::uint32_t position, bool through_reads);

  // buffering.cpp
  void note_read(ThreadId thread, const Operation& operation, std::uint32_t position, Order order);
  [[nodiscard]] bool closes_buffering(ThreadId thread, LocationId location) const;
  void note_write(ThreadId thread, const Operation& operation, Lane* store);
  void renumber_loads();

  // sequential.cpp
  void perform_sequentially(ThreadId thread, const Operation& operation, std::uint32_t writes);

  // forget.cpp
  void drop_old_stores();
  void erase_stores(std::uint32_t column, std::uint32_t position, std::uint32_t count);
  void clear_dead_views();
  void clear_dead_psc();
  void clear_known(std::uint32_t column, std::size_t offset, std::size_t lanes, std::size_t thread_part,
                   Future::Mask users);
  void merge_stores(std::uint32_t column);
  bool can_merge(std::uint32_t column, std::uint32_t position);
  [[nodiscard]] bool tells_sleepers_apart(std::uint32_t column, std::uint32_t position) const;
  [[nodiscard]] bool is_within_reach(std::uint32_t column, std::uint32_t position, Future::Mask use) const;

  const Shape* shape_;
  std::vector<Lane> lanes_;  // The latest positions, the notified positions, thread blocks, store blocks.
  std::vector<Store> stores_;
  std::vector<std::uint32_t> first_;     // By column: the index of its oldest store.
  std::vector<std::uint32_t> values_;    // By location, for those without a history.
  std::vector<std::uint32_t> sleep_;     // By thread: 0, or 1 + the location.
  std::vector<std::uint64_t> informed_;  // See sequential.cpp, or else buffering.cpp.
  std::vector<Goal> goals_;              // Sorted.
  std::vector<std::uint32_t> futures_;
  std::vector<Lane> scratch_;
  bool tracing_ = false;
};

}  // namespace turnstile::memory
