// Mutexes, reader-writer locks and spin locks. A lock is the first word of its object: 0 if it is free, and
// otherwise its owner in the upper half or the number of its readers in the lower. Each thread keeps the list
// of those that it holds.
#include <pthread.h>
#include <threads.h>

#include <algorithm>
#include <cerrno>

#include "runtime/library/hooks.hpp"
#include "runtime/library/records.hpp"

namespace turnstile::runtime {
namespace {

using LockWord = std::uint32_t;
constexpr Value writers = 0xffff'0000;
constexpr Value anybody = 0xffff'ffff;
constexpr std::uint64_t once_held = std::uint64_t{1} << 49U;
constexpr std::uint64_t for_reading = std::uint64_t{1} << 48U;

Value share_of(bool reads) { return reads ? 1 : Value{running->thread + 1} << 16U; }

std::uint64_t* holding_of(const void* lock) {
  require_sharing("uses a std::mutex or another lock of the C library");
  const std::span<std::uint64_t> held = running->state.holdings();
  const auto found = std::ranges::find(held, address_of(lock), ThreadState::address_of);
  return found == held.end() ? nullptr : &*found;
}

int acquire_lock(Op op, void* lock, bool reads = false) {
  if (std::uint64_t* holding = holding_of(lock);
      holding != nullptr && reads && (*holding & for_reading) != 0) {
    *holding += once_held;
    return 0;
  }
  if (primitive(op, static_cast<LockWord*>(lock), std::memory_order_acquire, share_of(reads),
                reads ? writers : anybody)
          .succeeded == 0) {
    keeping(record_of(*running, running->thread).refused_lock) = address_of(lock) | (reads ? for_reading : 0);
    return EBUSY;
  }
  ThreadState& state = running->state;
  if (state.held_count == state.held.size())
    abandon({.cause = Fault::Cause::refusal}, "a thread holds more than the limit of 64 locks");
  state.held[state.held_count++] = address_of(lock) | once_held | (reads ? for_reading : 0);
  return 0;
}

int release_lock(void* lock) {
  std::uint64_t* const holding = holding_of(lock);
  if (holding == nullptr) misuse("a mutex is unlocked that this thread does not hold");
  *holding -= once_held;
  if (*holding >= once_held) return 0;
  const bool reads = (*holding & for_reading) != 0;
  ThreadState& state = running->state;
  std::rotate(holding, holding + 1, &state.held[state.held_count--]);
  primitive(Op::unlock, static_cast<LockWord*>(lock), std::memory_order_release, share_of(reads));
  return 0;
}

int kind_of(void* mutex) { return reading(static_cast<pthread_mutex_t*>(mutex)->__data.__kind) & 3; }

int take_mutex(Op op, void* mutex) {
  std::uint64_t* const holding = holding_of(mutex);
  if (holding == nullptr || kind_of(mutex) == PTHREAD_MUTEX_NORMAL) return acquire_lock(op, mutex);
  if (kind_of(mutex) != PTHREAD_MUTEX_RECURSIVE) return op == Op::lock ? EDEADLK : EBUSY;
  *holding += once_held;
  return 0;
}

int try_mutex(void* mutex) { return take_mutex(Op::try_lock, mutex); }
int unlock_mutex(void* mutex) {
  return holding_of(mutex) == nullptr && kind_of(mutex) == PTHREAD_MUTEX_ERRORCHECK ? EPERM
                                                                                    : release_lock(mutex);
}

template <Op How, bool Reads>
int take_lock(void* lock) {
  return acquire_lock(How, lock, Reads);
}

/// Waiting for a while is trying later, so a timed attempt times out if it fails.
template <auto Attempt, class... Clock>
int attempt_until(void* lock, Clock... /*clock*/, const timespec* deadline) {
  begin_timed_wait();
  if (Attempt(lock) == 0) return 0;
  if (running->state.clock != 0) time_out(deadline);
  return ETIMEDOUT;
}

/// Counts as a write, so that it races with any use that is not over.
int destroy_lock(LockWord* lock) {
  if (reading(*lock) != 0) misuse("a lock is destroyed while it is held");
  writing(*lock) = 0;
  return 0;
}

int init_mutex(pthread_mutex_t* mutex, const pthread_mutexattr_t* attributes) {
  return pthread_mutex_init(&writing(*mutex), attributes == nullptr ? nullptr : &reading(*attributes));
}
int init_c_mutex(mtx_t* mutex, int type) { return mtx_init(&writing(*mutex), type); }
int set_mutex_type(pthread_mutexattr_t* attributes, int type) {
  return pthread_mutexattr_settype(&writing(reading(*attributes)), type);
}

template <class Object>
int clear_object(Object* object) {
  fill_bytes(const_cast<std::remove_volatile_t<Object>*>(object), 0, sizeof *object);
  return 0;
}

int try_c_mutex(void* mutex) { return try_mutex(mutex) == 0 ? thrd_success : thrd_busy; }
int try_c_mutex_until(void* mutex, const timespec* deadline) {
  return attempt_until<try_mutex>(mutex, deadline) == 0 ? thrd_success : thrd_timedout;
}

/// For std::atomic_load and its kin on a std::shared_ptr, which the library guards with a lock beside the
/// object.
void lock_pointer(void* /*guard*/, const void* pointer) {
  require_sharing("uses an atomic function on a std::shared_ptr");
  const std::uintptr_t lock = keeping(record_of(*running, running->thread).pointer_lock) =
      address_of(pointer) | queue_bit;
  primitive(Op::lock, reinterpret_cast<LockWord*>(lock), std::memory_order_acquire, share_of(false), anybody);
}
void unlock_pointer() {
  primitive(Op::unlock,
            reinterpret_cast<LockWord*>(reading(record_of(*running, running->thread).pointer_lock)),
            std::memory_order_release, share_of(false));
}

/// For std::lock: blocks until the lock that this thread last failed to take is free.
void await_refused_lock() {
  const std::uint64_t refused =
      shares_memory(running->mode) ? reading(record_of(*running, running->thread).refused_lock) : 0;
  if (refused == 0) return;
  keeping(record_of(*running, running->thread).refused_lock) = 0;
  primitive(Op::await, reinterpret_cast<LockWord*>(ThreadState::address_of(refused)),
            std::memory_order_relaxed, 0, (refused & for_reading) != 0 ? writers : anybody);
}

}  // namespace

int lock_mutex(void* mutex) { return take_mutex(Op::lock, mutex); }

void release_mutex(void* mutex) {
  if (holding_of(mutex) == nullptr)
    misuse("a condition variable is waited on with a mutex that this thread does not hold");
  release_lock(mutex);
}

void add_locks(Hooks& hooks) {
  using Timed = int(void*, const timespec*);
  using Clocked = int(void*, clockid_t, const timespec*);
  constexpr auto try_reading = take_lock<Op::try_lock, true>;
  constexpr auto try_writing = take_lock<Op::try_lock, false>;
  hooks.add({{"pthread_mutex_init", init_mutex},
             {"pthread_mutex_destroy", destroy_lock},
             {"pthread_mutex_lock", lock_mutex},
             {"pthread_mutex_trylock", try_mutex},
             {"pthread_mutex_timedlock", static_cast<Timed*>(attempt_until<try_mutex>)},
             {"pthread_mutex_clocklock", static_cast<Clocked*>(attempt_until<try_mutex, clockid_t>)},
             {"pthread_mutex_unlock", unlock_mutex},
             {"pthread_mutexattr_init", clear_object<pthread_mutexattr_t>},
             {"pthread_mutexattr_settype", set_mutex_type},
             {"pthread_mutexattr_destroy", succeed},
             {"pthread_rwlock_init", clear_object<pthread_rwlock_t>},
             {"pthread_rwlock_destroy", destroy_lock},
             {"pthread_rwlock_unlock", release_lock},
             {"pthread_rwlock_rdlock", take_lock<Op::lock, true>},
             {"pthread_rwlock_wrlock", take_lock<Op::lock, false>},
             {"pthread_rwlock_tryrdlock", try_reading},
             {"pthread_rwlock_trywrlock", try_writing},
             {"pthread_rwlock_timedrdlock", static_cast<Timed*>(attempt_until<try_reading>)},
             {"pthread_rwlock_timedwrlock", static_cast<Timed*>(attempt_until<try_writing>)},
             {"pthread_rwlock_clockrdlock", static_cast<Clocked*>(attempt_until<try_reading, clockid_t>)},
             {"pthread_rwlock_clockwrlock", static_cast<Clocked*>(attempt_until<try_writing, clockid_t>)},
             {"pthread_spin_init", clear_object<pthread_spinlock_t>},
             {"pthread_spin_destroy", destroy_lock},
             {"pthread_spin_lock", take_lock<Op::lock, false>},
             {"pthread_spin_trylock", try_writing},
             {"pthread_spin_unlock", release_lock},
             {"mtx_init", init_c_mutex},
             {"mtx_destroy", destroy_lock},
             {"mtx_lock", lock_mutex},
             {"mtx_trylock", try_c_mutex},
             {"mtx_timedlock", try_c_mutex_until},
             {"mtx_unlock", unlock_mutex},
             {"_ZNSt10_Sp_lockerC1EPKv", lock_pointer},
             {"_ZNSt10_Sp_lockerC1EPKvS1_", lock_pointer},
             {"_ZNSt10_Sp_lockerD1Ev", unlock_pointer},
             {"__turnstile_await_refused_lock", await_refused_lock}});
}

}  // namespace turnstile::runtime
