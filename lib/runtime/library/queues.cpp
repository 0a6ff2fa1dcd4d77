// Condition variables and futexes. Each has a set of sleepers, a bit for each thread, which is kept apart
// from the object, so that a thread that has been woken does not touch what may be gone by then.
#include <linux/futex.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <threads.h>

#include <bit>
#include <cerrno>
#include <climits>
#include <condition_variable>

#include "runtime/library/hooks.hpp"
#include "runtime/library/records.hpp"

namespace turnstile::runtime {
namespace {

using enum std::memory_order;

/// Held while a futex's word is compared, which makes that and going to sleep one step.
constexpr Value comparing = Value{1} << 63U;

const Value* queue_of(const volatile void* object) {
  require_sharing("uses a condition variable or a futex");
  return reinterpret_cast<const Value*>(address_of(object) | queue_bit);
}
Value own_bit() { return Value{1} << running->thread; }

/// True if it timed out.
bool sleep_in(const Value* queue, bool is_timed) {
  return primitive(is_timed ? Op::timed_sleep : Op::sleep, queue, relaxed, own_bit()).value != 0;
}

int wait_until(const char* condition, void* mutex, const timespec* deadline) {
  if (deadline != nullptr) begin_timed_wait();
  primitive(Op::enqueue, queue_of(&reading(*condition)), relaxed, own_bit());
  release_mutex(mutex);
  const bool timed_out = sleep_in(queue_of(condition), deadline != nullptr);
  lock_mutex(mutex);
  if (timed_out) time_out(deadline);
  return timed_out ? ETIMEDOUT : 0;
}
int wait_untimed(const char* condition, void* mutex) { return wait_until(condition, mutex, nullptr); }
int wait_by_clock(const char* condition, void* mutex, clockid_t /*clock*/, const timespec* deadline) {
  return wait_until(condition, mutex, deadline);
}
int wait_c_until(const char* condition, void* mutex, const timespec* deadline) {
  return wait_until(condition, mutex, deadline) == 0 ? thrd_success : thrd_timedout;
}
void wait_std(const char* condition, const std::unique_lock<std::mutex>& guard) {
  wait_untimed(condition, reading(guard).mutex());
}

template <Op How>
int notify(const char* condition) {
  primitive(How, queue_of(&reading(*condition)), relaxed);
  return 0;
}

/// Its start and its end both count as writes, with which a use can race.
int renew_condition(pthread_cond_t* condition) {
  writing(*condition) = PTHREAD_COND_INITIALIZER;
  return 0;
}
int clear_condition_attributes(pthread_condattr_t* attributes) {
  return pthread_condattr_init(&writing(*attributes));
}

long fail_with(int error) {
  errno = error;
  return -1;
}

long futex_wait(const std::uint32_t* word, std::uint32_t expected, bool is_timed, const timespec* deadline) {
  if (is_timed) begin_timed_wait();
  // Acquire, with futex_wake: a wake-up that found nobody has made its stores known.
  primitive(Op::lock, queue_of(word), acquire, comparing, comparing);
  const bool sleeps = primitive(Op::load, word, relaxed).value == expected;
  primitive(Op::unlock, queue_of(word), relaxed, comparing - (sleeps ? own_bit() : 0));
  if (!sleeps) return fail_with(EAGAIN);
  if (!sleep_in(queue_of(word), is_timed)) return 0;
  time_out(deadline);
  return fail_with(ETIMEDOUT);
}

long futex_wake(const std::uint32_t* word, int count) {
  if (count >= 64)
    return static_cast<long>(primitive(Op::wake_all, queue_of(word), release, 1, comparing).value);
  long woken = 0;
  while (primitive(Op::wake_one, queue_of(word), release, 1, comparing).value != 0 && ++woken < count) {
  }
  return woken;
}

long system_call(long number, const std::uint32_t* word, int operation, std::uint32_t value,
                 const timespec* time, void* /*other*/, std::uint32_t bits) {
  if (number == SYS_gettid) return running->thread + 1;
  if (number == SYS_sched_yield) return 0;
  const int command = operation & FUTEX_CMD_MASK;
  const bool is_whole = bits == FUTEX_BITSET_MATCH_ANY;
  if (number == SYS_futex && command == FUTEX_WAIT) return futex_wait(word, value, time != nullptr, nullptr);
  if (number == SYS_futex && command == FUTEX_WAIT_BITSET && is_whole)
    return futex_wait(word, value, time != nullptr, time);
  if (number == SYS_futex && (command == FUTEX_WAKE || (command == FUTEX_WAKE_BITSET && is_whole)))
    return futex_wake(word, static_cast<int>(std::min<std::uint32_t>(value, INT_MAX)));
  abandon({.cause = Fault::Cause::refusal},
          "of the system calls only waiting on a futex and waking it are modelled; leave this one out under "
          "TURNSTILE_CHECKING, or use --engine native");
}

/// What std::future waits with. False if it timed out.
bool wait_for_future(void* /*self*/, const std::uint32_t* word, std::uint32_t expected, bool is_timed,
                     std::time_t seconds, long nanoseconds) {
  const timespec deadline{seconds, nanoseconds};
  const int error = errno;
  const bool timed_out = futex_wait(word, expected, is_timed, &deadline) != 0 && errno == ETIMEDOUT;
  errno = error;
  return !timed_out;
}
void notify_future(const std::uint32_t* word) { futex_wake(word, INT_MAX); }

}  // namespace

void add_queues(Hooks& hooks) {
  hooks.add({{"pthread_cond_init", renew_condition},
             {"pthread_cond_destroy", renew_condition},
             {"pthread_cond_wait", wait_untimed},
             {"pthread_cond_timedwait", wait_until},
             {"pthread_cond_clockwait", wait_by_clock},
             {"pthread_cond_signal", notify<Op::wake_one>},
             {"pthread_cond_broadcast", notify<Op::wake_all>},
             {"pthread_condattr_init", clear_condition_attributes},
             {"pthread_condattr_setclock", succeed},
             {"pthread_condattr_destroy", succeed},
             {"cnd_init", renew_condition},
             {"cnd_destroy", renew_condition},
             {"cnd_wait", wait_untimed},
             {"cnd_timedwait", wait_c_until},
             {"cnd_signal", notify<Op::wake_one>},
             {"cnd_broadcast", notify<Op::wake_all>},
             {"_ZNSt18condition_variableC1Ev", renew_condition},
             {"_ZNSt18condition_variableC2Ev", renew_condition},
             {"_ZNSt18condition_variableD1Ev", renew_condition},
             {"_ZNSt18condition_variableD2Ev", renew_condition},
             {"_ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE", wait_std},
             {"_ZNSt18condition_variable10notify_oneEv", notify<Op::wake_one>},
             {"_ZNSt18condition_variable10notify_allEv", notify<Op::wake_all>},
             {"syscall", system_call},
             {"_ZNSt28__atomic_futex_unsigned_base19_M_futex_notify_allEPj", notify_future},
             {"_ZNSt28__atomic_futex_unsigned_base19_M_futex_wait_"
              "untilEPjjbNSt6chrono8durationIlSt5ratioILl1ELl1EEEENS2_IlS3_ILl1ELl1000000000EEEE",
              wait_for_future},
             {"_ZNSt28__atomic_futex_unsigned_base26_M_futex_wait_until_"
              "steadyEPjjbNSt6chrono8durationIlSt5ratioILl1ELl1EEEENS2_IlS3_ILl1ELl1000000000EEEE",
              wait_for_future}});
}

}  // namespace turnstile::runtime
