// Condition variables.
#include "runtime/library/queues.hpp"

#include <condition_variable>

#include "runtime/library/locks.hpp"

namespace turnstile::runtime {
namespace {

using enum std::memory_order;

// glibc's flags, of an object and of its attributes.
constexpr unsigned is_monotonic = 2;
constexpr unsigned is_destroyed = 4;

clockid_t clock_of(pthread_cond_t* condition) {
  const unsigned flags = reading(condition->__data.__wrefs);
  forbid(flags >= is_destroyed, "a condition variable is used that is destroyed or not initialised");
  return (flags & is_monotonic) != 0 ? CLOCK_MONOTONIC : CLOCK_REALTIME;
}
const Value* sleepers_of(pthread_cond_t* condition) {
  clock_of(condition);
  return queue_of(condition, Annex::sleepers);
}

bool may_have_waiters() {
  const bool is_alone = running->thread == 0 && running->state.spawned == 0;
  return shares_memory(running->mode) && !running->has_t2_steps && !is_alone;
}
bool has_sleepers(const pthread_cond_t* condition) {
  return may_have_waiters() && primitive(Op::await, queue_of(condition, Annex::sleepers), relaxed).value != 0;
}

/// Waiters that use one mutex are ordered by it, so these steps add no executions, and only the first writes.
void bind_to_mutex(const pthread_cond_t* condition, const pthread_mutex_t* mutex) {
  const Value* const bound = queue_of(condition, Annex::bound_mutex);
  if (running->has_t2_steps || primitive(Op::load, bound, relaxed).value == address_of(mutex)) return;
  forbid(primitive(Op::exchange, bound, relaxed, address_of(mutex)).value != 0 && has_sleepers(condition),
         "a condition variable is waited on with two different mutexes at once");
}

// As in glibc, a waiter touches the object when it wakes, and only destroying it waits for that. A visit is
// held like a reader's lock, so that a spurious wake-up stays an idle lap. Threads are counted apart, since a
// single count would add an execution for each order of waking.
constexpr unsigned visitor_counts = 8;
static_assert(visitor_counts * sizeof(LockWord) <= sizeof(pthread_cond_t));

const LockWord* visitors_of(const pthread_cond_t* condition, unsigned thread) {
  return beside<LockWord>(condition, Annex::visitors) + (thread % visitor_counts);
}
void begin_visit(const pthread_cond_t* condition) {
  if (!running->has_t2_steps) primitive(Op::lock, visitors_of(condition, running->thread), relaxed, 1);
}
void end_visit(pthread_cond_t* condition) {
  if (running->has_t2_steps) return;
  clock_of(condition);
  primitive(Op::unlock, visitors_of(condition, running->thread), release, 1);
}
void await_visitors(const pthread_cond_t* condition) {
  if (!may_have_waiters() || primitive(Op::load, queue_of(condition, Annex::bound_mutex), relaxed).value == 0)
    return;
  for (unsigned thread = 0; thread < visitor_counts; ++thread)
    primitive(Op::await, visitors_of(condition, thread), acquire, 0, ~LockWord{0});
}

int wait_on(pthread_cond_t* condition, pthread_mutex_t* mutex, const Deadline& deadline) {
  if (!deadline.is_valid()) return EINVAL;
  const Value* const sleepers = sleepers_of(condition);
  if (denies_release(mutex)) return EPERM;
  bind_to_mutex(condition, mutex);
  begin_visit(condition);
  primitive(Op::enqueue, sleepers, relaxed, own_bit());
  if (holding_of(mutex) == nullptr)
    misuse("a condition variable is waited on with a mutex that this thread does not hold");
  release_lock(mutex);
  const Waking waking = sleep_in(sleepers, deadline);
  end_visit(condition);
  if (waking == Waking::timed_out) deadline.pass();
  lock_mutex(mutex);
  // A spurious wake-up that came late would be no different from a time-out.
  if (waking != Waking::spurious) deadline.show_to_library(waking == Waking::timed_out);
  return waking == Waking::timed_out ? ETIMEDOUT : 0;
}
int wait_untimed(pthread_cond_t* condition, pthread_mutex_t* mutex) { return wait_on(condition, mutex, {}); }
int wait_by_clock(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock, const timespec* time) {
  return wait_on(condition, mutex, {clock, time});
}
int wait_until(pthread_cond_t* condition, pthread_mutex_t* mutex, const timespec* time) {
  return wait_by_clock(condition, mutex, clock_of(condition), time);
}
int wait_c_until(pthread_cond_t* condition, pthread_mutex_t* mutex, const timespec* time) {
  return c_status(wait_until(condition, mutex, time));
}
void wait_std(pthread_cond_t* condition, const std::unique_lock<std::mutex>& guard) {
  wait_untimed(condition, reading(guard).mutex()->native_handle());
}

template <Op How>
int notify(pthread_cond_t* condition) {
  primitive(How, sleepers_of(condition), relaxed);
  return 0;
}

unsigned flags_in(const unsigned* attributes) {
  forbid((reading(*attributes) & ~is_monotonic) != 0,
         "attributes of a condition variable are used that are destroyed or not initialised");
  return *attributes;
}
int init_condition_attributes(unsigned* attributes) {
  writing(*attributes) = 0;
  return 0;
}
int destroy_condition_attributes(unsigned* attributes) {
  flags_in(attributes);
  writing(*attributes) = is_destroyed;
  return 0;
}
int set_condition_clock(unsigned* attributes, clockid_t clock) {
  flags_in(attributes);
  if (!is_waiting_clock(clock)) return EINVAL;
  writing(*attributes) = clock == CLOCK_MONOTONIC ? is_monotonic : 0;
  return 0;
}

/// Its start and its end both count as writes, with which a use can race.
void renew_condition(pthread_cond_t* condition, unsigned flags) {
  writing(*condition) = {};
  condition->__data.__wrefs = flags;
}
void construct_condition(pthread_cond_t* condition) { renew_condition(condition, 0); }
int init_condition(pthread_cond_t* condition, const unsigned* attributes) {
  forbid(has_sleepers(condition), "a condition variable is initialised while a thread waits on it");
  renew_condition(condition, attributes == nullptr ? 0 : flags_in(attributes));
  return 0;
}
int init_c_condition(pthread_cond_t* condition) { return c_status(init_condition(condition, nullptr)); }
int destroy_condition(pthread_cond_t* condition) {
  clock_of(condition);
  forbid(has_sleepers(condition), "a condition variable is destroyed while a thread waits on it");
  await_visitors(condition);
  renew_condition(condition, is_destroyed);
  return 0;
}

}  // namespace

void add_queues(Hooks& hooks) {
  hooks.add({{"pthread_cond_init", init_condition},
             {"pthread_cond_destroy", destroy_condition},
             {"pthread_cond_wait", wait_untimed},
             {"pthread_cond_timedwait", wait_until},
             {"pthread_cond_clockwait", wait_by_clock},
             {"pthread_cond_signal", notify<Op::wake_one>},
             {"pthread_cond_broadcast", notify<Op::wake_all>},
             {"pthread_condattr_init", init_condition_attributes},
             {"pthread_condattr_setclock", set_condition_clock},
             {"pthread_condattr_destroy", destroy_condition_attributes},
             {"cnd_init", init_c_condition},
             {"cnd_destroy", destroy_condition},
             {"cnd_wait", wait_untimed},
             {"cnd_timedwait", wait_c_until},
             {"cnd_signal", notify<Op::wake_one>},
             {"cnd_broadcast", notify<Op::wake_all>},
             {"_ZNSt18condition_variableC1Ev", construct_condition},
             {"_ZNSt18condition_variableC2Ev", construct_condition},
             {"_ZNSt18condition_variableD1Ev", destroy_condition},
             {"_ZNSt18condition_variableD2Ev", destroy_condition},
             {"_ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE", wait_std},
             {"_ZNSt18condition_variable10notify_oneEv", notify<Op::wake_one>},
             {"_ZNSt18condition_variable10notify_allEv", notify<Op::wake_all>}});
  add_futexes(hooks);
}

}  // namespace turnstile::runtime
