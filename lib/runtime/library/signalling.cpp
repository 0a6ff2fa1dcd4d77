// Semaphores, barriers, and things that are done once.
#include <cxxabi.h>
#include <pthread.h>
#include <semaphore.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <climits>
#include <mutex>

#include "runtime/library/clocks.hpp"
#include "runtime/library/rules.hpp"

namespace turnstile::runtime {
namespace {

using enum std::memory_order;
using Count = std::uint32_t;

seam::Reply on_count(Op op, const Count* count, std::memory_order order, Value operand = 0,
                     Value expected = 0) {
  require_sharing("uses a semaphore, a barrier or call_once");
  return primitive(op, count, order, operand, expected);
}

/// Laid out like glibc's, so that one which was initialised before the check is understood.
struct Semaphore {
  Count count;
  Count waiters;
  Count mark;
};
constexpr Count initialised_semaphore = 128;
constexpr Count destroyed_semaphore = 1;

Count* count_of(Semaphore* semaphore) {
  const Count mark = reading(semaphore->mark);
  forbid(mark != initialised_semaphore && (mark != 0 || is_whole_program()),
         "a semaphore is used that is destroyed or not initialised");
  return &semaphore->count;
}

int init_semaphore(Semaphore* semaphore, int /*is_shared*/, Count value) {
  if (value > SEM_VALUE_MAX) return fail_with(EINVAL);
  writing(*semaphore) = {value, 0, initialised_semaphore};
  return 0;
}
/// Counts as a write, so that it races with any wait that is not over.
int destroy_semaphore(Semaphore* semaphore) {
  count_of(semaphore);
  writing(*semaphore) = {0, 0, destroyed_semaphore};
  return 0;
}
int post_semaphore(Semaphore* semaphore) {
  if (on_count(Op::fetch_add, count_of(semaphore), release, 1).value < SEM_VALUE_MAX) return 0;
  on_count(Op::fetch_sub, &semaphore->count, relaxed, 1);
  return fail_with(EOVERFLOW);
}
int take_semaphore(Semaphore* semaphore) {
  on_count(Op::take, count_of(semaphore), acquire);
  return 0;
}
int try_semaphore(Semaphore* semaphore) {
  return on_count(Op::try_take, count_of(semaphore), acquire).succeeded != 0 ? 0 : fail_with(EAGAIN);
}
int take_semaphore_by_clock(Semaphore* semaphore, clockid_t clock, const timespec* time) {
  const Deadline deadline(clock, time);
  if (!deadline.is_valid()) return fail_with(EINVAL);
  if (deadline.is_never()) return take_semaphore(semaphore);
  if (on_count(Op::try_take, count_of(semaphore), acquire).succeeded != 0) return 0;
  deadline.pass();
  return fail_with(ETIMEDOUT);
}
int take_semaphore_until(Semaphore* semaphore, const timespec* time) {
  return take_semaphore_by_clock(semaphore, CLOCK_REALTIME, time);
}
int read_semaphore(Semaphore* semaphore, int* value) {
  const Value read = on_count(Op::load, count_of(semaphore), relaxed).value;
  writing(*value) = static_cast<int>(read);
  return 0;
}

// A barrier's gate is kept apart. Round r flips bit r % 64 of it, so later rounds do not shut it on a slow
// thread. A new barrier counts on from the rounds of the last at its address.
//
// As in glibc, a thread touches the barrier as it leaves, and only destroying it waits for that. Leavers are
// counted by their place in the round, since a single count would add an execution for each order of leaving.
struct Barrier {
  Count arrivals;
  Count first_round;
  Count size;
};
constexpr Count gate_bits = 64;
constexpr Count largest_barrier = INT_MAX - 1;
constexpr Count leaver_counts = sizeof(pthread_barrier_t) / sizeof(Count);

const Value* gate_of(const Barrier* barrier) { return beside<Value>(barrier, Annex::gate); }
const Count* leavers_of(const Barrier* barrier, Value place) {
  return beside<Count>(barrier, Annex::leavers) + (place % leaver_counts);
}
Count counts_for(Count size) { return running->has_t2_steps ? 0 : std::min(size, leaver_counts); }
Count size_of(Barrier* barrier) {
  const Count size = reading(barrier->size);
  if (size == 0 || size > largest_barrier) misuse("a barrier is used that is destroyed or not initialised");
  return size;
}

int init_barrier(Barrier* barrier, const void* /*attributes*/, Count size) {
  require_sharing("uses a barrier");
  if (size == 0 || size > largest_barrier) return EINVAL;
  const Value gate = primitive(running->has_t2_steps ? Op::store : Op::load, gate_of(barrier), relaxed).value;
  const auto flipped = static_cast<Count>(std::popcount(gate));
  writing(*barrier) = {0, gate % 2 != 0 ? flipped : (2 * gate_bits) - flipped, size};
  for (Count place = 0; place < counts_for(size); ++place)
    primitive(Op::store, leavers_of(barrier, place), relaxed, 0);
  return 0;
}
int destroy_barrier(Barrier* barrier) {
  const Count size = size_of(barrier);
  const Count arrivals = reading(barrier->arrivals);
  forbid(arrivals % size != 0, "a barrier is destroyed while a thread waits at it");
  for (Count place = 0; place < counts_for(size); ++place) {
    const Count leavers = arrivals / size * ((size - place + leaver_counts - 1) / leaver_counts);
    primitive(Op::await, leavers_of(barrier, place), acquire, leavers, ~Count{0});
  }
  writing(*barrier) = {};
  return 0;
}
int wait_at_barrier(Barrier* barrier) {
  const Count size = size_of(barrier);
  const Count first_round = reading(barrier->first_round);
  const Value arrival = on_count(Op::fetch_add, &barrier->arrivals, acq_rel, 1).value;
  const bool is_last = arrival % size + 1 == size;
  const Value round = first_round + (arrival / size);
  const Value bit = Value{1} << (round % gate_bits);
  if (running->has_t2_steps) {
    primitive(is_last ? Op::store : Op::await, gate_of(barrier), is_last ? release : acquire,
              (arrival / size) + 1, is_last ? 0 : ~Value{0});
  } else if (is_last) {
    primitive(Op::fetch_xor, gate_of(barrier), release, bit);
  } else {
    primitive(Op::await, gate_of(barrier), acquire, round / gate_bits % 2 == 0 ? bit : 0, bit);
  }
  if (!running->has_t2_steps) {
    size_of(barrier);
    primitive(Op::fetch_add, leavers_of(barrier, arrival % size), release, 1);
  }
  return is_last ? PTHREAD_BARRIER_SERIAL_THREAD : 0;
}

constexpr Value under_way = 1;
constexpr Value finished = 2;

/// True if this thread is to do it.
bool begin_once(Count* state) {
  // Acquire, with the store in end_once.
  while (on_count(Op::await, state, acquire, 0, under_way).value != finished) {
    if (on_count(Op::compare_exchange_strong, state, acquire, under_way, 0).succeeded != 0) return true;
  }
  return false;
}
void end_once(Count* state, Value how) { on_count(Op::store, state, release, how); }

int call_once(Count* state, void (*function)()) {
  // std::call_once passes its function in two variables of the real thread, which all fibers share.
  void* const callable = std::__once_callable;
  void (*const caller)() = std::__once_call;
  if (!begin_once(state)) return 0;
  std::__once_callable = callable;
  std::__once_call = caller;
  struct Attempt {
    Count* state;
    Value how = 0;
    ~Attempt() { end_once(state, how); }
  } attempt{state};
  function();
  attempt.how = finished;
  return 0;
}

/// The compiler tests the first byte itself; the second half is ours.
struct StaticGuard {
  std::uint8_t is_done;
  Count state;
};
int begin_static(StaticGuard* guard) {
  if (running->is_constructing) return guard->is_done == 0 ? 1 : 0;
  require_sharing("initialises a function-local static");
  return begin_once(&guard->state) ? 1 : 0;
}
void end_static(StaticGuard* guard) {
  if (running->is_constructing) {
    writing(guard->is_done) = 1;
    return;
  }
  primitive(Op::store, &guard->is_done, release, 1);
  end_once(&guard->state, finished);
}
void abort_static(StaticGuard* guard) {
  if (!running->is_constructing) end_once(&guard->state, 0);
}

}  // namespace

void add_signalling(Hooks& hooks) {
  hooks.add({{"sem_init", init_semaphore},
             {"sem_destroy", destroy_semaphore},
             {"sem_post", post_semaphore},
             {"sem_wait", take_semaphore},
             {"sem_trywait", try_semaphore},
             {"sem_timedwait", take_semaphore_until},
             {"sem_clockwait", take_semaphore_by_clock},
             {"sem_getvalue", read_semaphore},
             {"pthread_barrier_init", init_barrier},
             {"pthread_barrier_destroy", destroy_barrier},
             {"pthread_barrier_wait", wait_at_barrier},
             {"pthread_once", call_once},
             {"call_once", call_once},
             {"__cxa_guard_acquire", begin_static},
             {"__cxa_guard_release", end_static},
             {"__cxa_guard_abort", abort_static}});
}

}  // namespace turnstile::runtime
