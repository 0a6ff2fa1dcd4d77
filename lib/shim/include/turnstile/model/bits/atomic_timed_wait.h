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

template <class T, class Test, class Time>
bool __atomic_wait_address_until_bare(const T* address, Test test, const Time& time) noexcept {
  if (!__turnstile_is_modelling()) return __shipped_wait_address_until_bare(address, test, time);
  __turnstile_timed_wait();
  if (time == Time::max()) return __atomic_wait_address_bare(address, test), true;
  return test() || (this_thread::sleep_until(time), false);
}

template <class T, class Test, class Time>
bool __atomic_wait_address_for_bare(const T* address, Test test, const Time& time) noexcept {
  if (!__turnstile_is_modelling()) return __shipped_wait_address_for_bare(address, test, time);
  if (chrono::duration<double>(time).count() >= 3e8) return __atomic_wait_address_bare(address, test), true;
  return test() || (this_thread::sleep_for(time), false);
}

}  // namespace std
