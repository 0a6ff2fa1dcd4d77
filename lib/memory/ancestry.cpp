// psc for a History. The graph is free of cycles so far, and a new access can have edges to old events only
// through the stores after it in modification order. So it closes a cycle exactly if one of those stores
// leads, by psc, to the access itself or to a seq_cst fence that happens before it. This walks back from
// those.
//
// Program order is part of psc, so the ancestors in each thread are a prefix of its seq_cst events, and every
// set here is a vector clock. What the access itself acquires adds no cycle: it all comes before its store.
#include <algorithm>
#include <array>
#include <utility>

#include "memory/history.hpp"

namespace turnstile::memory {

class History::Ancestry {
 public:
  Ancestry(History& history, LocationId location)
      : history_(history), goal_(history.lines_[location]), latest_(history.latest(location)) {
    ++history.queries_;
    enter(location);
    for (std::size_t i = 0; i < history.width_; ++i)
      ancestors_[i] = ancestors_done_[i] = fenced_[i] = fenced_done_[i] = sources_[i] = Ticks{};
  }
  Ancestry(const Ancestry&) = delete;
  Ancestry& operator=(const Ancestry&) = delete;
  ~Ancestry() {
    for (const LocationId location : history_.dirty_) history_.lines_[location].is_dirty = false;
    history_.dirty_.clear();
  }

  std::uint32_t from_fences(Id last) {
    history_.join(sources_.data(), history_.row(last, known));
    close();
    return std::max(goal_.written, goal_.reached / 2);
  }

  /// For a seq_cst access that follows `last`.
  std::uint32_t from_access(ThreadId thread, Id last, LocationId location) {
    const Event& previous = history_[last];
    raise(ancestors_, thread, previous.last_sc);
    add_across(thread, previous.location == location ? previous.elsewhere : previous.index);
    history_.join(local_clock(location), history_.row(last, known));
    mark(location);
    close();
    return goal_.written;
  }

 private:
  using Vector = std::array<Ticks, 8>;
  using Tick [[gnu::may_alias]] = std::uint16_t;

  static Tick& tick(Ticks* clock, ThreadId thread) { return reinterpret_cast<Tick*>(clock)[thread]; }
  static Tick& tick(Vector& clock, ThreadId thread) { return tick(clock.data(), thread); }
  static void raise(Vector& clock, ThreadId thread, std::uint16_t index) {
    tick(clock, thread) = std::max<std::uint16_t>(tick(clock, thread), index);
  }
  [[nodiscard]] Id id_at(ThreadId thread, unsigned index) const { return history_.threads_[thread][index]; }
  [[nodiscard]] const Event& at(ThreadId thread, unsigned index) const {
    return history_[id_at(thread, index)];
  }
  Ticks* local_clock(LocationId location) { return &history_.scratch_[location * history_.width_]; }
  /// Orders accesses of one location as eco does.
  [[nodiscard]] std::uint32_t key_of(const Event& event) const {
    return (2 * history_.position_of(event)) + (event.type == Type::read ? 1 : 0);
  }

  Line& enter(LocationId location) {
    Line& line = history_.lines_[location];
    if (std::exchange(line.query, history_.queries_) != history_.queries_) {
      line.written = line.reached = 0;
      for (std::size_t i = 0; i < history_.width_; ++i) local_clock(location)[i] = Ticks{};
    }
    return line;
  }
  void mark(LocationId location) {
    if (!std::exchange(history_.lines_[location].is_dirty, true)) history_.dirty_.push_back(location);
  }

  /// The edges sb≠loc; hb; sb≠loc, whose last part starts at this event.
  void add_across(ThreadId thread, unsigned index) {
    const Clock before = history_.happens_before(id_at(thread, index));
    for (ThreadId other = 0; other < history_.threads(); ++other) {
      if (other != thread) raise(ancestors_, other, at(other, before[other]).last_left_sc);
    }
  }

  /// An access at which an edge of scb may end: a seq_cst ancestor, or one that happens before a fence that
  /// is.
  void add_target(Id id, bool is_fenced) {
    const Event& event = history_[id];
    if (event.type != Type::read && event.type != Type::write) return;
    Line& line = enter(event.location);
    const std::uint32_t key = key_of(event);
    bool grows = (event.type == Type::write && event.position > line.written) ||
                 (is_fenced && key > line.reached && key > 1);
    if (event.type == Type::write) line.written = std::max(line.written, event.position);
    if (is_fenced) line.reached = std::max(line.reached, key);
    if (history_.sc_accesses_ != 0) {
      Ticks* const local = local_clock(event.location);
      const std::uint16_t own = std::max<std::uint16_t>(tick(local, event.thread), event.index - 1);
      history_.join(local, history_.row(id, known));
      tick(local, event.thread) = own;
      grows = true;
    }
    if (grows) mark(event.location);
  }

  void add_sources(LocationId location) {
    Line& line = history_.lines_[location];
    line.is_dirty = false;
    const Clock local{local_clock(location)};
    for (const Id id : line.accesses) {
      const Event& event = history_[id];
      const std::uint32_t key = key_of(event);
      const bool precedes = key < 2 * line.written || event.index <= local[event.thread];
      if (precedes && event.order == Order::seq_cst) raise(ancestors_, event.thread, event.index);
      if (precedes || key < line.reached) history_.join(sources_.data(), history_.row(id, known));
    }
  }

  bool follow_ancestors(ThreadId thread) {
    raise(ancestors_, thread, at(thread, tick(sources_, thread)).last_sc_fence);
    const unsigned done = std::exchange(tick(ancestors_done_, thread), tick(ancestors_, thread));
    const unsigned last = tick(ancestors_, thread);
    if (last == done) return false;
    history_.join(fenced_.data(), history_.row(id_at(thread, at(thread, last).last_sc_fence), known));
    history_.join(sources_.data(),
                  history_.row(id_at(thread, at(thread, last).type == Type::fence ? last : last - 1), known));
    for (unsigned index = last; history_.sc_accesses_ != 0 && index > done;
         index = at(thread, index - 1).last_sc) {
      if (at(thread, index).type == Type::fence) continue;
      add_target(id_at(thread, index), false);
      add_across(thread, at(thread, index).elsewhere);
    }
    return true;
  }

  bool follow_fenced(ThreadId thread) {
    const unsigned done = std::exchange(tick(fenced_done_, thread), tick(fenced_, thread));
    const unsigned last = tick(fenced_, thread);
    if (last == done) return false;
    raise(ancestors_, thread, at(thread, last - 1).last_sc);
    for (unsigned index = last; index > done; --index) add_target(id_at(thread, index), true);
    return true;
  }

  void close() {
    for (bool grew = true; grew && goal_.written < latest_;) {
      grew = false;
      for (ThreadId thread = 0; thread < history_.threads(); ++thread) grew |= follow_ancestors(thread);
      for (ThreadId thread = 0; thread < history_.threads(); ++thread) grew |= follow_fenced(thread);
      grew |= !history_.dirty_.empty();
      for (const LocationId location : history_.dirty_) add_sources(location);
      history_.dirty_.clear();
    }
  }

  History& history_;
  const Line& goal_;
  std::uint32_t latest_;
  Vector ancestors_;  // The last seq_cst ancestor in each thread.
  Vector ancestors_done_;
  Vector fenced_;  // All that happens before a fence among the ancestors.
  Vector fenced_done_;
  Vector sources_;  // The seq_cst fences in here are ancestors.
};

std::uint32_t History::earliest_by_psc(ThreadId thread, LocationId location, bool is_sc) {
  const Id last = last_of(thread);
  const Clock before = happens_before(last);
  bool is_fenced = false;
  for (ThreadId other = 0; other < threads(); ++other)
    is_fenced |= events_[threads_[other][before[other]]].last_sc_fence != 0;
  if (!is_fenced && !is_sc) return 0;
  Ancestry ancestry(*this, location);
  const std::uint32_t earliest = is_fenced ? ancestry.from_fences(last) : 0;
  return is_sc ? std::max(earliest, ancestry.from_access(thread, last, location)) : earliest;
}

}  // namespace turnstile::memory
