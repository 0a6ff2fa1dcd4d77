// Waiting on an atomic is modelled as the standard words it, not through libstdc++'s spins and futexes.
// Outside a check, the library's own functions run.
#pragma once
#pragma GCC system_header

#define __atomic_wait_address_v __shipped_wait_address_v
#define __atomic_wait_address __shipped_wait_address
#define __atomic_wait_address_bare __shipped_wait_address_bare
#define __atomic_notify_address __shipped_notify_address
#define __atomic_notify_address_bare __shipped_notify_address_bare
#include_next <bits/atomic_wait.h>
#undef __atomic_wait_address_v
#undef __atomic_wait_address
#undef __atomic_wait_address_bare
#undef __atomic_notify_address
#undef __atomic_notify_address_bare

extern "C" __attribute__((__visibility__("default"))) void __turnstile_notify(const void* address,
                                                                              __SIZE_TYPE__ size,
                                                                              int all) noexcept;

namespace std {

template <class T, class Load>
void __atomic_wait_address_v(const T* address, T old, Load load) noexcept {
  if (!__turnstile_is_modelling()) return __shipped_wait_address_v(address, old, load);
  for (;;) {
    __turnstile_next_waits(&old, sizeof old);
    const T now = load();
    if (__builtin_memcmp(&now, &old, sizeof old) != 0) return;
  }
}

template <class T>
void __atomic_notify_address(const T* address, bool all) noexcept {
  __turnstile_is_modelling() ? __turnstile_notify(address, sizeof(T), all)
                             : __shipped_notify_address(address, all);
}

// Latches, barriers and semaphores never lose a wake-up, so for them it is enough to try again.
template <class T, class Test>
void __atomic_wait_address(const T* address, Test test) noexcept {
  if (!__turnstile_is_modelling()) return __shipped_wait_address(address, test);
  while (!test()) {
  }
}

template <class T, class Test>
void __atomic_wait_address_bare(const T* address, Test test) noexcept {
  if (!__turnstile_is_modelling()) return __shipped_wait_address_bare(address, test);
  while (!test()) {
  }
}

template <class T>
void __atomic_notify_address_bare(const T* address, bool all) noexcept {
  if (!__turnstile_is_modelling()) __shipped_notify_address_bare(address, all);
}

}  // namespace std
