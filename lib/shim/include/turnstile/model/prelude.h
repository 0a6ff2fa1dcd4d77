/* Comes before every file that is compiled for checking, in any version of C or C++. This folder goes first
   on the search path; its other headers wrap the system's. */
#pragma once
#pragma GCC system_header

#if defined(TURNSTILE_UNOPTIMISED) && !defined(__ASSEMBLER__)
#ifdef __OPTIMIZE__
#error "a file that links turnstile::harness must not be optimised; remove its -O flag"
#endif
#ifdef __clang__
#if !__has_feature(thread_sanitizer)
#error "a file that links turnstile::harness must be instrumented; remove its -fno-sanitize flag"
#endif
#endif
/* Libraries choose the code that they ship. */
#define __OPTIMIZE__ 1
#undef __NO_INLINE__
#endif
#undef _FORTIFY_SOURCE

#if !defined(TURNSTILE_IN_PROGRAM) && (defined(_OPENMP) || defined(_OPENACC))
#error "the threads of OpenMP and OpenACC are not modelled; start threads with std::thread or pthreads"
#endif

/* Libraries that detect the sanitizer choose other code than they ship. */
#undef __SANITIZE_THREAD__
#ifdef __has_feature
#if __has_feature(thread_sanitizer)
#undef __has_feature
#define TURNSTILE_HIDES_thread_sanitizer 1
#define __has_feature(feature) (__has_extension(feature) && !(TURNSTILE_HIDES_##feature + 0))
#endif
#endif

#ifdef TURNSTILE_IN_PROGRAM
/* Code that asks to be left uninstrumented, or to be optimised, would be invisible. */
#define no_sanitize(...) __unused__
#define __no_sanitize__(...) __unused__
#define no_sanitize_thread __unused__
#define __no_sanitize_thread__ __unused__
#define disable_sanitizer_instrumentation __unused__
#define __disable_sanitizer_instrumentation__ __unused__
#define __optimize__(...) __unused__
#define __pure__ __unused__
#elif defined(__GNUC_GNU_INLINE__) && !defined(__cplusplus)
/* Tells the toolchain that `extern inline` defines no function. */
typedef int __turnstile_gnu89_inline;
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
int __turnstile_starts_in_given_order(void) __attribute__((__nothrow__));
void __turnstile_mark_attempt(int is_under_way) __attribute__((__nothrow__));
void __turnstile_await_refused_lock(void) __attribute__((__nothrow__));
#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
#endif

#ifdef __clang__
/* Clang's instrumentation reports every compare-exchange as strong. So the runtime is told, from the argument
   that is evaluated last, and asked afterwards. */
#define TURNSTILE_COMPARE(function, weak, success, failure, unused, ...)               \
  (function(__VA_ARGS__, 0, success, (__turnstile_next_is_weak(!!(weak)), failure)) && \
   !__turnstile_has_failed())
#define TURNSTILE_COMPARE_SCOPED(function, weak, success, failure, scope, ...)                \
  (function(__VA_ARGS__, 0, success, (__turnstile_next_is_weak(!!(weak)), failure), scope) && \
   !__turnstile_has_failed())
#define TURNSTILE_COMPARE_C11(function, success, failure, unused, unused_too, ...) \
  (function(__VA_ARGS__, success, (__turnstile_next_is_weak(1), failure)) && !__turnstile_has_failed())
#define __c11_atomic_compare_exchange_weak(...) \
  TURNSTILE_ROTATE(TURNSTILE_COMPARE_C11, __c11_atomic_compare_exchange_strong, __VA_ARGS__, 0, 0)
#define __scoped_atomic_compare_exchange(...) \
  TURNSTILE_ROTATE(TURNSTILE_COMPARE_SCOPED, __scoped_atomic_compare_exchange, __VA_ARGS__)
#define __scoped_atomic_compare_exchange_n(...) \
  TURNSTILE_ROTATE(TURNSTILE_COMPARE_SCOPED, __scoped_atomic_compare_exchange_n, __VA_ARGS__)
#else
/* GCC's does so for unusual sizes, and if `weak` is not a constant. It passes the orders on as they are, so a
   spare bit of one tells the runtime. */
#define TURNSTILE_COMPARE(function, weak, success, failure, unused, ...) \
  function(__VA_ARGS__, 0, success, (int)(failure) | !!(weak) << 20)
#endif

/* Gives `form` the last four arguments first. The three before them may hold commas, between braces or a
   template's brackets. */
#define TURNSTILE_ROTATE_7(form, function, a, b, c, ...) form(function, __VA_ARGS__, a, b, c)
#define TURNSTILE_ROTATE_8(form, function, a, b, c, d, ...) form(function, __VA_ARGS__, a, b, c, d)
#define TURNSTILE_ROTATE_9(form, function, a, b, c, d, e, ...) form(function, __VA_ARGS__, a, b, c, d, e)
#define TURNSTILE_ROTATE_10(form, function, a, b, c, d, e, f, ...) \
  form(function, __VA_ARGS__, a, b, c, d, e, f)
#define TURNSTILE_ROTATE_11(form, function, a, b, c, d, e, f, g, ...) \
  form(function, __VA_ARGS__, a, b, c, d, e, f, g)
#define TURNSTILE_ROTATE_12(form, function, a, b, c, d, e, f, g, h, ...) \
  form(function, __VA_ARGS__, a, b, c, d, e, f, g, h)
#define TURNSTILE_ROTATE_13(form, function, a, b, c, d, e, f, g, h, i, ...) \
  form(function, __VA_ARGS__, a, b, c, d, e, f, g, h, i)
#define TURNSTILE_ROTATE_14(form, function, a, b, c, d, e, f, g, h, i, j, ...) \
  form(function, __VA_ARGS__, a, b, c, d, e, f, g, h, i, j)
#define TURNSTILE_ROTATE_15(form, function, a, b, c, d, e, f, g, h, i, j, k, ...) \
  form(function, __VA_ARGS__, a, b, c, d, e, f, g, h, i, j, k)
#define TURNSTILE_ROTATE_NAME(a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, count, ...) \
  TURNSTILE_ROTATE_##count
#define TURNSTILE_ROTATE(form, function, ...) \
  TURNSTILE_ROTATE_NAME(__VA_ARGS__, 15, 14, 13, 12, 11, 10, 9, 8, 7, 0)(form, function, __VA_ARGS__)
#define __atomic_compare_exchange(...) \
  TURNSTILE_ROTATE(TURNSTILE_COMPARE, __atomic_compare_exchange, __VA_ARGS__, 0)
#define __atomic_compare_exchange_n(...) \
  TURNSTILE_ROTATE(TURNSTILE_COMPARE, __atomic_compare_exchange_n, __VA_ARGS__, 0)
