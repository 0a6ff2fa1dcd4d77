// Transactions. Under weak orders a load can still read any store when it is made later, and a store can
// still take any place in its location's order when it is made earlier. So a thread runs without being
// interrupted from its loads to the end of the stores that follow them, and only the states between such runs
// are kept.
//
// Keeps: every violation, and a way into every hang. The model accepts an execution in any order that
// respects program order and reads-from. Cut each thread's steps into transactions, finish those that are
// open, and sort them by the moment between the last load and the first store of each: no load then comes
// before its store. Plain accesses that do not race are ordered by such edges too, and the memory reports a
// race whichever access comes second; two processes inside race on the critical section. Every cycle of a
// table has a pause, so a hang passes through states that are kept, and the search for hangs goes on from
// those step by step.
//
// Relies on: the order of steps mattering in no other way. That rules out sequential
// consistency, waits, and a location that is both read plainly and written atomically. Checked by "no
// reduction changes a verdict" and "transactions and screening keep the verdicts".
#pragma once

#include <deque>
#include <span>
#include <vector>

#include "engines/states/bound_program.hpp"
#include "engines/states/system.hpp"

namespace turnstile::states {

bool allows_transactions(const Program& program, const memory::Shape& shape);

/// One thread's means of running them.
class Transactor {
 public:
  struct Point {
    memory::Memory memory;
    StateId place = 0;
    bool has_stored = false;
    bool is_pause = false;
    bool is_covered = false;
    std::uint32_t earlier = none;  // Another point at this place.
  };

  /// With `prunes`, a point is dropped if another differs from it only by smaller views; see read pruning.
  Transactor(const Program& program, const BoundProgram& bound, bool prunes);

  /// False if a step is a violation.
  bool run(const memory::Memory& memory, ThreadId thread, StateId place, Gaps& gaps);
  /// Where the last run can pause.
  [[nodiscard]] std::span<const Point* const> ends() const { return ends_; }

 private:
  Point& next_point(const memory::Memory& memory);
  bool step_from(const Point& from, ThreadId thread, Gaps& gaps);
  void keep(Point& point);

  const Program& program_;
  const BoundProgram& bound_;
  bool prunes_;
  std::vector<std::vector<bool>> pauses_;  // By thread and place: a transaction that gets here ends.
  std::deque<Point> points_;               // The first `used_` belong to this run.
  std::uint32_t used_ = 0;
  std::vector<std::uint32_t> latest_;  // By place: its last point.
  std::vector<memory::Pick> picks_;
  std::vector<const Point*> ends_;
};

}  // namespace turnstile::states
