// An RC11 execution graph that grows and shrinks at its end. Events come in an order that agrees with program
// order and reads-from, so the graph can say what the next event of a thread may do: coherence and psc each
// forbid a prefix of modification order, and atomicity the gaps before updates.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/action.hpp"

namespace turnstile::memory {

/// For eight threads: how many of each one's events are known.
using Ticks = std::int16_t __attribute__((vector_size(16)));

/// A vector clock that lives in a History.
struct Clock {
  const Ticks* ticks;
  [[nodiscard]] unsigned operator[](ThreadId thread) const {
    using Tick [[gnu::may_alias]] = std::uint16_t;
    return reinterpret_cast<const Tick*>(ticks)[thread];
  }
};

class History {
 public:
  /// Events count from 1. Event 0 is every initial value, and comes before each thread's first.
  using Id = std::uint32_t;
  enum class Type : std::uint8_t { other, read, write, fence };
  static constexpr unsigned most_events_of_thread = 32'000;

  struct Event {
    std::uint8_t thread = 0;
    Type type = Type::other;
    Order order = Order::relaxed;
    bool is_silent = false;   // It neither acquires nor releases, even with fences.
    bool is_update = false;   // A write that is atomic with the read before it.
    std::uint16_t index = 0;  // In its thread, from 1.
    LocationId location = none;
    std::uint32_t position = 0;  // Of a write in modification order, where the initial value has 0.
    Id source = 0;
    Id reader = 0;         // The last read of this write, or the one before this read of the same write.
    Id release_fence = 0;  // The last in its thread.
    // Indices in its thread, for psc.
    std::uint16_t last_sc = 0;
    std::uint16_t last_sc_fence = 0;
    std::uint16_t last_left_sc = 0;  // The last seq_cst event that one at another location has followed.
    std::uint16_t elsewhere = 0;     // The last event before this at another location.
  };

  History();
  /// Call before using a thread or a location.
  void make_room(ThreadId threads, std::size_t locations);

  void add_read(ThreadId thread, LocationId location, std::uint32_t position, Order order, bool is_silent);
  /// It goes just after `position`.
  void add_write(ThreadId thread, LocationId location, std::uint32_t position, Order order, bool is_silent,
                 bool is_update);
  void add_fence(ThreadId thread, Order order);
  /// `cause` happens before it, as a spawn does before a start.
  void add_other(ThreadId thread, LocationId location, Id cause);
  void pop();

  [[nodiscard]] Id size() const { return size_; }
  [[nodiscard]] const Event& operator[](Id id) const { return events_[id]; }
  [[nodiscard]] ThreadId threads() const { return static_cast<ThreadId>(threads_.size()); }
  [[nodiscard]] std::span<const Id> of_thread(ThreadId thread) const { return threads_[thread]; }
  [[nodiscard]] Id last_of(ThreadId thread) const { return threads_[thread].back(); }
  /// In modification order.
  [[nodiscard]] std::span<const Id> stores(LocationId location) const { return lines_[location].stores; }
  [[nodiscard]] std::span<const Id> accesses(LocationId location) const { return lines_[location].accesses; }
  [[nodiscard]] std::uint32_t latest(LocationId location) const {
    return static_cast<std::uint32_t>(lines_[location].stores.size() - 1);
  }
  /// Of a write, or of the write that a read reads.
  [[nodiscard]] std::uint32_t position_of(const Event& event) const {
    return event.type == Type::read ? events_[event.source].position : event.position;
  }

  [[nodiscard]] Clock happens_before(Id id) const { return {row(id, known)}; }
  /// Program order and reads-from, of any strength.
  [[nodiscard]] Clock causes(Id id) const { return {row(id, caused)}; }
  [[nodiscard]] bool is_in(Clock clock, Id id) const {
    return events_[id].index <= clock[events_[id].thread];
  }

  /// The latest store of the location that has been written or read by an event of `clock`.
  [[nodiscard]] std::uint32_t latest_known(LocationId location, Clock clock) const;
  /// The earliest store that the thread's next access may read, or be placed after, without a cycle in psc.
  [[nodiscard]] std::uint32_t earliest_by_psc(ThreadId thread, LocationId location, bool is_sc);
  [[nodiscard]] bool may_write_after(LocationId location, std::uint32_t position) const {
    return position == latest(location) || !events_[lines_[location].stores[position + 1]].is_update;
  }

 private:
  enum Row : std::uint8_t { known, caused, released, rows };
  struct Line {
    std::vector<Id> stores{0};
    std::vector<Id> accesses;
    Id initial_reader = 0;
    // What psc.cpp has found of this location in the current query.
    std::uint32_t query = 0;
    std::uint32_t written = 0;
    std::uint32_t reached = 0;
    bool is_dirty = false;
  };

  [[nodiscard]] const Ticks* row(Id id, Row which) const { return &clocks_[((id * rows) + which) * width_]; }
  Ticks* row(Id id, Row which) { return &clocks_[((id * rows) + which) * width_]; }
  void join(Ticks* into, const Ticks* from) const {
    for (std::size_t i = 0; i < width_; ++i) into[i] = into[i] > from[i] ? into[i] : from[i];
  }
  Event& append(ThreadId thread, Type type, LocationId location, Order order);
  Id& readers_of(LocationId location, Id store) {
    return store == 0 ? lines_[location].initial_reader : events_[store].reader;
  }

  class Ancestry;

  std::size_t width_ = 1;
  Id size_ = 0;
  std::vector<Event> events_;
  std::vector<Ticks> clocks_;
  std::vector<std::vector<Id>> threads_;
  std::vector<Line> lines_;
  std::size_t sc_accesses_ = 0;
  std::uint32_t queries_ = 0;
  std::vector<Ticks> scratch_;  // A clock for each location, for psc.cpp.
  std::vector<LocationId> dirty_;
};

}  // namespace turnstile::memory
