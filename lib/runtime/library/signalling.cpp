// Semaphores, barriers, and things that are done once.
#include <cxxabi.h>
#include <pthread.h>
#include <semaphore.h>

#include <cerrno>
#include <mutex>

#include "runtime/library/hooks.hpp"
#include "runtime/library/records.hpp"

namespace turnstile::runtime {
namespace {

using enum std::memory_order;
using Count = std::uint32_t;

seam::Reply on_count(Op op, const Count* count, std::memory_order order, Value operand = 0,
                     Value expected = 0) {
  require_sharing("uses a semaphore, a barrier or call_once");
  return primitive(op, count, order, operand, expected);
}

int init_semaphore(Count* count, int /*is_shared*/, Count value) {
  writing(*count) = value;
  return 0;
}
int destroy_semaphore(Count* count) { return init_semaphore(count, 0, 0); }
int post_semaphore(Count* count) {
  on_count(Op::fetch_add, count, release, 1);
  return 0;
}
template <Op How, int Error = 0>
int take_semaphore(Count* count) {
  if (on_count(How, count, acquire).succeeded != 0) return 0;
  errno = Error;
  return -1;
}
template <class... Clock>
int take_semaphore_until(Count* count, Clock... /*clock*/, const timespec* deadline) {
  begin_timed_wait();
  const int result = take_semaphore<Op::try_take, ETIMEDOUT>(count);
  if (result != 0) time_out(deadline);
  return result;
}
int read_semaphore(Count* count, int* value) {
  const Value read = on_count(Op::load, count, relaxed).value;
  writing(*value) = static_cast<int>(read);
  return 0;
}

/// The gate is kept apart, since the last thread to arrive may destroy the barrier at once.
struct Barrier {
  Count arrivals;
  Count size;
};
const Value* gate_of(const Barrier* barrier) {
  return reinterpret_cast<const Value*>(address_of(barrier) | queue_bit);
}
int init_barrier(Barrier* barrier, const void* /*attributes*/, Count size) {
  writing(*barrier) = {0, size};
  require_sharing("uses a barrier");
  primitive(Op::store, gate_of(barrier), relaxed, 0);
  return size == 0 ? EINVAL : 0;
}
int destroy_barrier(Barrier* barrier) {
  writing(*barrier) = {};
  return 0;
}
int wait_at_barrier(Barrier* barrier) {
  const Count size = reading(barrier->size);
  if (size == 0) misuse("a barrier is waited at that was never initialised");
  const Value* const gate = gate_of(barrier);
  const Value arrival = on_count(Op::fetch_add, &barrier->arrivals, acq_rel, 1).value;
  const Value round = (arrival / size) + 1;
  if (arrival % size + 1 < size) {
    primitive(Op::await, gate, acquire, round, ~Value{0});
    return 0;
  }
  primitive(Op::store, gate, release, round);
  return PTHREAD_BARRIER_SERIAL_THREAD;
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
  using Timed = int(Count*, const timespec*);
  using Clocked = int(Count*, clockid_t, const timespec*);
  hooks.add({{"sem_init", init_semaphore},
             {"sem_destroy", destroy_semaphore},
             {"sem_post", post_semaphore},
             {"sem_wait", take_semaphore<Op::take>},
             {"sem_trywait", take_semaphore<Op::try_take, EAGAIN>},
             {"sem_timedwait", static_cast<Timed*>(take_semaphore_until<>)},
             {"sem_clockwait", static_cast<Clocked*>(take_semaphore_until<clockid_t>)},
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
