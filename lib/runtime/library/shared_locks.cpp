// Reader-writer locks. As in glibc, readers pass a waiting writer unless the lock is of the kind
// PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP. There a writer that may wait first shuts a gate on new
// readers. The gate orders nothing.
#include "runtime/library/clocks.hpp"
#include "runtime/library/locks.hpp"

namespace turnstile::runtime {
namespace {

constexpr unsigned writers_first = PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
constexpr unsigned destroyed_preference = ~0U;

bool has_gate(pthread_rwlock_t* lock) {
  const unsigned preference = reading(lock->__data.__flags);
  forbid(preference > writers_first, "a reader-writer lock is used that is destroyed or not initialised");
  return preference == writers_first && !running->has_t2_steps;
}
const LockWord* writer_gate_of(pthread_rwlock_t* lock) { return beside<LockWord>(lock, Annex::writer_gate); }

bool pass_gate(Op op, pthread_rwlock_t* lock) {
  const Value must_be_clear = op == Op::lock ? ~LockWord{0} : 0;
  return primitive(Op::await, writer_gate_of(lock), std::memory_order_relaxed, 0, must_be_clear).value == 0;
}

int write_behind_gate(Op op, pthread_rwlock_t* lock) {
  if (!on_inner_lock(op, writer_gate_of(lock), std::memory_order_relaxed)) return EBUSY;
  const int error = acquire_lock(op, lock, held::with_gate);
  if (error != 0) on_inner_lock(Op::unlock, writer_gate_of(lock), std::memory_order_relaxed);
  return error;
}

/// A timed attempt, like a blocking one, `waits`.
int take_shared_lock(Op op, pthread_rwlock_t* lock, bool reads, bool waits) {
  std::uint64_t* const holding = holding_of(lock);
  const bool is_gated = has_gate(lock);
  forbid(holding != nullptr && is_standard_call(), "a shared mutex is locked by a thread that holds it");
  const bool is_writing = holding != nullptr && (*holding & held::for_reading) == 0;
  if (is_writing && waits && !running->has_t2_steps) return EDEADLK;
  if (!reads) return is_gated && waits ? write_behind_gate(op, lock) : acquire_lock(op, lock);
  if (is_gated && !pass_gate(op, lock)) return EBUSY;
  if (holding == nullptr || is_writing) return acquire_lock(op, lock, held::for_reading);
  hold_again(*holding);
  return 0;
}
template <Op How, bool Reads>
int take_untimed(pthread_rwlock_t* lock) {
  return take_shared_lock(How, lock, Reads, How == Op::lock);
}
template <bool Reads>
int take_by_clock(pthread_rwlock_t* lock, clockid_t clock, const timespec* time) {
  const Deadline deadline(clock, time);
  if (!deadline.is_valid()) return EINVAL;
  const int error = take_shared_lock(deadline.is_never() ? Op::lock : Op::try_lock, lock, Reads, true);
  if (error != EBUSY) return error;
  deadline.pass();
  return ETIMEDOUT;
}
template <bool Reads>
int take_until(pthread_rwlock_t* lock, const timespec* time) {
  return take_by_clock<Reads>(lock, CLOCK_REALTIME, time);
}

int release_shared_lock(pthread_rwlock_t* lock) {
  const std::uint64_t* const holding = holding_of(lock);
  const bool opens_gate = holding != nullptr && (*holding & held::with_gate) != 0;
  release_lock(lock);
  if (opens_gate) on_inner_lock(Op::unlock, writer_gate_of(lock), std::memory_order_relaxed);
  return 0;
}

// Attributes start with a preference.
unsigned preference_in(const unsigned* attributes) {
  forbid(reading(*attributes) > writers_first,
         "attributes of a reader-writer lock are used that are destroyed or not initialised");
  return *attributes;
}
int init_preference(unsigned* attributes) {
  writing(*attributes) = PTHREAD_RWLOCK_DEFAULT_NP;
  return 0;
}
int destroy_preference(unsigned* attributes) {
  preference_in(attributes);
  writing(*attributes) = destroyed_preference;
  return 0;
}
int set_preference(unsigned* attributes, unsigned preference) {
  preference_in(attributes);
  if (preference > writers_first) return EINVAL;
  writing(*attributes) = preference;
  return 0;
}

int init_shared_lock(pthread_rwlock_t* lock, const unsigned* attributes) {
  forbid(looks_held(lock) || (shares_memory(running->mode) && holding_of(lock) != nullptr),
         "a lock is initialised while it is held");
  writing(*lock) = {};
  lock->__data.__flags = attributes == nullptr ? 0 : preference_in(attributes);
  return 0;
}
int destroy_shared_lock(pthread_rwlock_t* lock) {
  has_gate(lock);
  destroy_lock(lock);
  writing(lock->__data.__flags) = destroyed_preference;
  return 0;
}

}  // namespace

void add_shared_locks(Hooks& hooks) {
  hooks.add({{"pthread_rwlock_init", init_shared_lock},
             {"pthread_rwlock_destroy", destroy_shared_lock},
             {"pthread_rwlock_unlock", release_shared_lock},
             {"pthread_rwlock_rdlock", take_untimed<Op::lock, true>},
             {"pthread_rwlock_wrlock", take_untimed<Op::lock, false>},
             {"pthread_rwlock_tryrdlock", take_untimed<Op::try_lock, true>},
             {"pthread_rwlock_trywrlock", take_untimed<Op::try_lock, false>},
             {"pthread_rwlock_timedrdlock", take_until<true>},
             {"pthread_rwlock_timedwrlock", take_until<false>},
             {"pthread_rwlock_clockrdlock", take_by_clock<true>},
             {"pthread_rwlock_clockwrlock", take_by_clock<false>},
             {"pthread_rwlockattr_init", init_preference},
             {"pthread_rwlockattr_setkind_np", set_preference},
             {"pthread_rwlockattr_destroy", destroy_preference}});
}

}  // namespace turnstile::runtime
