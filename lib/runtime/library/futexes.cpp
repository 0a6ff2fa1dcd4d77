// Waiting on a futex and waking it, through `syscall` and for std::future.
#include <linux/futex.h>
#include <sys/syscall.h>

#include <climits>

#include "runtime/library/queues.hpp"
#include "runtime/library/records.hpp"

namespace turnstile::runtime {
namespace {

using enum std::memory_order;

/// Held while a futex's word is compared, which makes that and going to sleep one step.
constexpr Value comparing = Value{1} << 63U;

/// Linux keeps the private and the shared sleepers of one word apart.
const Value* futex_queue(const std::uint32_t* word, bool is_private) {
  const bool is_odd = address_of(word) % sizeof(Value) != 0;
  if (is_private || running->has_t2_steps)
    return queue_of(word, is_odd ? Annex::odd_futex : Annex::even_futex);
  return queue_of(word, is_odd ? Annex::odd_shared_futex : Annex::even_shared_futex);
}

/// Returns 0 or an error.
int futex_wait(const std::uint32_t* word, bool is_private, std::uint32_t expected, const Deadline& deadline) {
  const Value* const queue = futex_queue(word, is_private);
  // Acquire, with futex_wake: a wake-up that found nobody has made its stores known.
  primitive(Op::lock, queue, acquire, comparing, comparing);
  const bool sleeps = primitive(Op::load, word, relaxed).value == expected;
  primitive(Op::unlock, queue, relaxed, comparing - (sleeps ? own_bit() : 0));
  if (!sleeps) return EAGAIN;
  if (sleep_in(queue, deadline) != Waking::timed_out) return 0;
  deadline.pass();
  return ETIMEDOUT;
}

/// Linux takes the count as signed, and wakes one thread before it looks at it.
long futex_wake(const std::uint32_t* word, bool is_private, int count) {
  const Value* const queue = futex_queue(word, is_private);
  if (count >= 64 || (count < 0 && running->has_t2_steps))
    return static_cast<long>(primitive(Op::wake_all, queue, release, 1, comparing).value);
  long woken = 0;
  while (primitive(Op::wake_one, queue, release, 1, comparing).value != 0 && ++woken < count) {
  }
  return woken;
}

long system_call(long number, const std::uint32_t* word, int operation, std::uint32_t value,
                 const timespec* time, void* /*other*/, std::uint32_t bits) {
  if (number == SYS_gettid) {
    depend_on_thread();
    return running->thread + 1;
  }
  if (number == SYS_sched_yield) return 0;
  const int command = operation & FUTEX_CMD_MASK;
  const bool has_bits = command == FUTEX_WAIT_BITSET || command == FUTEX_WAKE_BITSET;
  if (number != SYS_futex || (has_bits ? bits != 0 && bits != FUTEX_BITSET_MATCH_ANY
                                       : command != FUTEX_WAIT && command != FUTEX_WAKE))
    abandon(
        {.cause = Fault::Cause::refusal},
        "of the system calls only waiting on a futex and waking it are modelled; leave this one out under "
        "TURNSTILE_CHECKING, or use --engine native");
  const bool waits = command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET;
  const bool is_private = (operation & FUTEX_PRIVATE_FLAG) != 0;
  const bool is_realtime = (operation & FUTEX_CLOCK_REALTIME) != 0;
  if (waits && time != nullptr && !is_duration(reading(*time))) return fail_with(EINVAL);
  if (is_realtime && command != FUTEX_WAIT_BITSET) return fail_with(ENOSYS);
  if ((has_bits && bits == 0) || address_of(word) % sizeof *word != 0) return fail_with(EINVAL);
  if (!waits) return futex_wake(word, is_private, static_cast<int>(value));
  const Deadline deadline = time == nullptr ? Deadline()
                            : has_bits      ? Deadline(is_realtime ? CLOCK_REALTIME : CLOCK_MONOTONIC, time)
                                            : Deadline::after(*time);
  const int error = futex_wait(word, is_private, value, deadline);
  return error == 0 ? 0 : fail_with(error);
}

/// What std::future waits with. False if it timed out.
template <clockid_t Clock>
bool wait_for_future(void* /*self*/, const std::uint32_t* word, std::uint32_t expected, bool is_timed,
                     std::time_t seconds, long nanoseconds) {
  if (is_timed && (seconds < 0 || nanoseconds < 0) && !running->has_t2_steps) return false;
  const timespec time{seconds, nanoseconds};
  return futex_wait(word, false, expected, is_timed ? Deadline(Clock, time) : Deadline()) != ETIMEDOUT;
}
void notify_future(const std::uint32_t* word) { futex_wake(word, false, INT_MAX); }

}  // namespace

void add_futexes(Hooks& hooks) {
  hooks.add({{"syscall", system_call},
             {"_ZNSt28__atomic_futex_unsigned_base19_M_futex_notify_allEPj", notify_future},
             {"_ZNSt28__atomic_futex_unsigned_base19_M_futex_wait_"
              "untilEPjjbNSt6chrono8durationIlSt5ratioILl1ELl1EEEENS2_IlS3_ILl1ELl1000000000EEEE",
              wait_for_future<CLOCK_REALTIME>},
             {"_ZNSt28__atomic_futex_unsigned_base26_M_futex_wait_until_"
              "steadyEPjjbNSt6chrono8durationIlSt5ratioILl1ELl1EEEENS2_IlS3_ILl1ELl1000000000EEEE",
              wait_for_future<CLOCK_MONOTONIC>}});
}

}  // namespace turnstile::runtime
