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
int __turnstile_legal_order(int is_store, int order) __attribute__((__nothrow__));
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

/* Clang drops a load or store whose order is illegal, or makes it relaxed. So the runtime sees each order
   that is not a legal constant. */
#define TURNSTILE_LEGAL(is_store, own, order)                                                              \
  (__builtin_constant_p(order) &&                                                                          \
           ((int)(order) == __ATOMIC_RELAXED || (int)(order) == (own) || (int)(order) == __ATOMIC_SEQ_CST) \
       ? (int)(order)                                                                                      \
       : __turnstile_legal_order(is_store, (int)(order)))
#define TURNSTILE_LOAD(function, order, ...) \
  function(__VA_ARGS__, TURNSTILE_LEGAL(0, __ATOMIC_ACQUIRE, order))
#define TURNSTILE_STORE(function, order, ...) \
  function(__VA_ARGS__, TURNSTILE_LEGAL(1, __ATOMIC_RELEASE, order))
/* Gives `form` the last argument first. The others may hold commas. */
#define TURNSTILE_LAST_2(form, function, a, last) form(function, last, a)
#define TURNSTILE_LAST_3(form, function, a, b, last) form(function, last, a, b)
#define TURNSTILE_LAST_4(form, function, a, b, c, last) form(function, last, a, b, c)
#define TURNSTILE_LAST_5(form, function, a, b, c, d, last) form(function, last, a, b, c, d)
#define TURNSTILE_LAST_6(form, function, a, b, c, d, e, last) form(function, last, a, b, c, d, e)
#define TURNSTILE_LAST_7(form, function, a, b, c, d, e, f, last) form(function, last, a, b, c, d, e, f)
#define TURNSTILE_LAST_8(form, function, a, b, c, d, e, f, g, last) form(function, last, a, b, c, d, e, f, g)
#define TURNSTILE_LAST_9(form, function, a, b, c, d, e, f, g, h, last) \
  form(function, last, a, b, c, d, e, f, g, h)
#define TURNSTILE_LAST_10(form, function, a, b, c, d, e, f, g, h, i, last) \
  form(function, last, a, b, c, d, e, f, g, h, i)
#define TURNSTILE_LAST_11(form, function, a, b, c, d, e, f, g, h, i, j, last) \
  form(function, last, a, b, c, d, e, f, g, h, i, j)
#define TURNSTILE_LAST_NAME(a, b, c, d, e, f, g, h, i, j, k, count, ...) TURNSTILE_LAST_##count
#define TURNSTILE_LAST(form, function, ...) \
  TURNSTILE_LAST_NAME(__VA_ARGS__, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 0)(form, function, __VA_ARGS__)
#define __atomic_load(...) TURNSTILE_LAST(TURNSTILE_LOAD, __atomic_load, __VA_ARGS__)
#define __atomic_load_n(...) TURNSTILE_LAST(TURNSTILE_LOAD, __atomic_load_n, __VA_ARGS__)
#define __c11_atomic_load(...) TURNSTILE_LAST(TURNSTILE_LOAD, __c11_atomic_load, __VA_ARGS__)
#define __atomic_store(...) TURNSTILE_LAST(TURNSTILE_STORE, __atomic_store, __VA_ARGS__)
#define __atomic_store_n(...) TURNSTILE_LAST(TURNSTILE_STORE, __atomic_store_n, __VA_ARGS__)
#define __c11_atomic_store(...) TURNSTILE_LAST(TURNSTILE_STORE, __c11_atomic_store, __VA_ARGS__)
#define __atomic_clear(...) TURNSTILE_LAST(TURNSTILE_STORE, __atomic_clear, __VA_ARGS__)

/* It only acquires, though Clang makes it seq_cst. */
#define __sync_lock_test_and_set(...) __atomic_exchange_n(__VA_ARGS__, __ATOMIC_ACQUIRE)
#else
/* GCC's reports a compare-exchange as strong for unusual sizes, and if `weak` is not a constant. It passes
   the orders on as they are, so a spare bit of one tells the runtime. */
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
