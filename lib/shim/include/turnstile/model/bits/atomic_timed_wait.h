// A semaphore's timed wait is an attempt that may come at any time, and times out if it fails. One
// that has no end in sight blocks.
#pragma once
#pragma GCC system_header

#include <bits/atomic_wait.h>
#define __atomic_wait_address_until_bare __shipped_wait_address_until_bare
#define __atomic_wait_address_for_bare __shipped_wait_address_for_bare
#include_next <bits/atomic_timed_wait.h>
#undef __atomic_wait_address_until_bare
#undef __atomic_wait_address_for_bare
#include <bits/this_thread_sleep.h>

namespace std {

// The library turns the time into a count of nanoseconds, unless its first attempt succeeds.
extern "C" void __assert_fail(const char*, const char*, unsigned, const char*) noexcept
    __attribute__((__noreturn__));
inline bool __turnstile_overflow() {
  __assert_fail("the time-out of a semaphore's wait fits in 64 bits of nanoseconds", __FILE__, __LINE__,
                __func__);
}

template <class T, class Test, class Time>
bool __atomic_wait_address_until_bare(const T* address, Test test, const Time& time) noexcept {
  if (!__turnstile_is_modelling()) return __shipped_wait_address_until_bare(address, test, time);
  __turnstile_timed_wait();
  if (chrono::duration<double>(time.time_since_epoch()).count() > 9.2234e9)
    return test() || __turnstile_overflow();
  if (time == Time::max()) return __atomic_wait_address_bare(address, test), true;
  return test() || (this_thread::sleep_until(time), false);
}

template <class T, class Test, class Time>
bool __atomic_wait_address_for_bare(const T* address, Test test, const Time& time) noexcept {
  if (!__turnstile_is_modelling()) return __shipped_wait_address_for_bare(address, test, time);
  if (chrono::duration<double>(time).count() > 9.2e9) return test() || __turnstile_overflow();
  if (chrono::duration<double>(time).count() >= 3e8) return __atomic_wait_address_bare(address, test), true;
  return test() || (this_thread::sleep_for(time), false);
}

}  // namespace std
