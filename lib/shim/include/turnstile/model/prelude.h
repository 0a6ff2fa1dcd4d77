// Comes before every file that is compiled for checking, in C or C++. This folder goes first on the search
// path; its other headers wrap the system's.
#pragma once
#pragma GCC system_header

// Libraries that detect the sanitizer choose other code than they ship.
#undef __SANITIZE_THREAD__
#ifdef __has_feature
#if __has_feature(thread_sanitizer)
#undef __has_feature
#define TURNSTILE_HIDES_thread_sanitizer 1
#define __has_feature(feature) (__has_extension(feature) && !(TURNSTILE_HIDES_##feature + 0))
#endif
#endif

#ifdef TURNSTILE_IN_PROGRAM
// Code that asks to be left uninstrumented would be invisible.
#define no_sanitize(...) __unused__
#define __no_sanitize__(...) __unused__
#define no_sanitize_thread __unused__
#define __no_sanitize_thread__ __unused__
#define disable_sanitizer_instrumentation __unused__
#endif

#ifndef __ASSEMBLER__
#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)
int __turnstile_is_modelling(void) __attribute__((__nothrow__));
void __turnstile_next_is_weak(int is_weak) __attribute__((__nothrow__));
int __turnstile_has_failed(void) __attribute__((__nothrow__));
void __turnstile_next_waits(const void* old, __SIZE_TYPE__ size) __attribute__((__nothrow__));
void __turnstile_timed_wait(void) __attribute__((__nothrow__));
void* __turnstile_allocate_for_good(__SIZE_TYPE__ size) __attribute__((__nothrow__));
void __turnstile_await_refused_lock(void) __attribute__((__nothrow__));
#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
#endif

// Clang's instrumentation reports every compare-exchange as strong, and so do both compilers for unusual
// sizes. So the runtime is told, from the argument that is evaluated last, and asked afterwards.
#define TURNSTILE_COMPARE(function, object, expected, desired, weak, success, failure)           \
  (function(object, expected, desired, 0, success, (__turnstile_next_is_weak(weak), failure)) && \
   !__turnstile_has_failed())
#define __atomic_compare_exchange(...) TURNSTILE_COMPARE(__atomic_compare_exchange, __VA_ARGS__)
#ifdef __clang__
#define __atomic_compare_exchange_n(...) TURNSTILE_COMPARE(__atomic_compare_exchange_n, __VA_ARGS__)
#define __c11_atomic_compare_exchange_weak(...)                                          \
  (__c11_atomic_compare_exchange_weak(__VA_ARGS__ | (__turnstile_next_is_weak(1), 0)) && \
   !__turnstile_has_failed())
#endif
