// The mutexes of POSIX, C and C++. Their kind is kept where glibc keeps it, so its initialisers are
// understood.
#include "runtime/library/clocks.hpp"
#include "runtime/library/locks.hpp"

namespace turnstile::runtime {
namespace {

// A kind is a type and these flags.
constexpr int type_bits = 3;
constexpr int asked_for_normal =
    512;  // glibc's mark. Such a mutex deadlocks where a default one is undefined.
constexpr int made_by_c = 1024;
constexpr int has_no_time_outs = 2048;
constexpr int destroyed_kind = -1;

int kind_of(pthread_mutex_t* mutex) {
  const int kind = reading(mutex->__data.__kind);
  forbid((kind & ~(type_bits | asked_for_normal | made_by_c | has_no_time_outs)) != 0,
         "a mutex is used that is destroyed or not initialised");
  return kind;
}

/// A timed attempt, like a blocking one, `waits`.
int take_mutex(Op op, pthread_mutex_t* mutex, bool waits) {
  std::uint64_t* const holding = holding_of(mutex);
  const int kind = kind_of(mutex);
  if (holding == nullptr) return acquire_lock(op, mutex);
  if ((kind & type_bits) == PTHREAD_MUTEX_RECURSIVE) {
    hold_again(*holding);
    return 0;
  }
  if ((kind & type_bits) == PTHREAD_MUTEX_ERRORCHECK) return waits ? EDEADLK : EBUSY;
  forbid((waits && (kind & asked_for_normal) == 0) || is_standard_call(),
         "a mutex that is not recursive is locked by the thread that holds it");
  return acquire_lock(op, mutex);
}
int try_mutex(pthread_mutex_t* mutex) { return take_mutex(Op::try_lock, mutex, false); }

/// Waiting for a while is trying later, so a timed attempt times out if it fails. glibc looks at the
/// nanoseconds only then.
int lock_mutex_by_clock(pthread_mutex_t* mutex, clockid_t clock, const timespec* time) {
  const Deadline deadline(clock, time);
  if (!is_waiting_clock(clock)) return EINVAL;
  const int error = take_mutex(deadline.is_never() ? Op::lock : Op::try_lock, mutex, true);
  if (error != EBUSY) return error;
  if (!deadline.is_valid()) return EINVAL;
  deadline.pass();
  return ETIMEDOUT;
}
int lock_mutex_until(pthread_mutex_t* mutex, const timespec* time) {
  return lock_mutex_by_clock(mutex, CLOCK_REALTIME, time);
}

int unlock_mutex(pthread_mutex_t* mutex) {
  if (denies_release(mutex)) return EPERM;
  release_lock(mutex);
  return 0;
}

int make_mutex(pthread_mutex_t* mutex, int kind) {
  forbid(looks_held(mutex), "a lock is initialised while it is held");
  writing(*mutex) = {};
  mutex->__data.__kind = kind;
  return 0;
}
int destroy_mutex(pthread_mutex_t* mutex) {
  kind_of(mutex);
  destroy_lock(mutex);
  writing(mutex->__data.__kind) = running->has_t2_steps ? mutex->__data.__kind : destroyed_kind;
  return 0;
}

// Attributes are a kind.
int kind_in(const int* attributes) {
  const int kind = reading(*attributes);
  forbid((kind & ~(type_bits | asked_for_normal)) != 0,
         "mutex attributes are used that are destroyed or not initialised");
  return kind;
}
int init_mutex(pthread_mutex_t* mutex, const int* attributes) {
  return make_mutex(mutex, attributes == nullptr ? 0 : kind_in(attributes));
}
int init_mutex_attributes(int* attributes) { return writing(*attributes) = 0; }
int destroy_mutex_attributes(int* attributes) {
  kind_in(attributes);
  writing(*attributes) = destroyed_kind;
  return 0;
}
int set_mutex_type(int* attributes, int type) {
  kind_in(attributes);
  if ((type & ~type_bits) != 0) return EINVAL;
  writing(*attributes) = type == PTHREAD_MUTEX_NORMAL ? asked_for_normal : type;
  return 0;
}
int get_mutex_type(const int* attributes, int* type) {
  writing(*type) = kind_in(attributes) & type_bits;
  return 0;
}

int init_c_mutex(pthread_mutex_t* mutex, int type) {
  forbid((type & ~(mtx_timed | mtx_recursive)) != 0, "mtx_init is given a type that does not exist");
  return c_status(make_mutex(mutex, made_by_c | ((type & mtx_timed) != 0 ? 0 : has_no_time_outs) |
                                        ((type & mtx_recursive) != 0 ? PTHREAD_MUTEX_RECURSIVE : 0)));
}
int try_c_mutex(pthread_mutex_t* mutex) { return c_status(try_mutex(mutex)); }
int lock_c_mutex_until(pthread_mutex_t* mutex, const timespec* time) {
  forbid((kind_of(mutex) & has_no_time_outs) != 0,
         "mtx_timedlock is given a mutex that was made without mtx_timed");
  return c_status(lock_mutex_until(mutex, time));
}

}  // namespace

int lock_mutex(pthread_mutex_t* mutex) { return take_mutex(Op::lock, mutex, true); }

bool denies_release(pthread_mutex_t* mutex) {
  if (holding_of(mutex) != nullptr) return false;
  const int kind = kind_of(mutex);
  return (kind == PTHREAD_MUTEX_ERRORCHECK || kind == PTHREAD_MUTEX_RECURSIVE) && !is_standard_call();
}

void add_mutexes(Hooks& hooks) {
  hooks.add({{"pthread_mutex_init", init_mutex},
             {"pthread_mutex_destroy", destroy_mutex},
             {"pthread_mutex_lock", lock_mutex},
             {"pthread_mutex_trylock", try_mutex},
             {"pthread_mutex_timedlock", lock_mutex_until},
             {"pthread_mutex_clocklock", lock_mutex_by_clock},
             {"pthread_mutex_unlock", unlock_mutex},
             {"pthread_mutexattr_init", init_mutex_attributes},
             {"pthread_mutexattr_settype", set_mutex_type},
             {"pthread_mutexattr_gettype", get_mutex_type},
             {"pthread_mutexattr_destroy", destroy_mutex_attributes},
             {"mtx_init", init_c_mutex},
             {"mtx_destroy", destroy_mutex},
             {"mtx_lock", lock_mutex},
             {"mtx_trylock", try_c_mutex},
             {"mtx_timedlock", lock_c_mutex_until},
             {"mtx_unlock", unlock_mutex}});
}

}  // namespace turnstile::runtime
