// std::atomic_load and its relatives, for the checked types. In production these types are the standard's, so
// the functions must be found by the same names: qualified with std, and by argument-dependent lookup.
#pragma once

#include <turnstile/detail/checked_atomic.hpp>

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are lists of parameters and of arguments.
#define TURNSTILE_LIST(...) __VA_ARGS__
#define TURNSTILE_FREE(function, member, parameters, arguments)                                           \
  TURNSTILE_INLINE auto function(TURNSTILE_LIST parameters, seam::Where where = seam::Where::current()) { \
    return object->member(TURNSTILE_LIST arguments where);                                                \
  }
/// The form that is seq_cst, and the one that takes an order. `head` is a template head, or nothing.
#define TURNSTILE_FREE_PAIR(head, function, member, parameters, arguments)                                   \
  head TURNSTILE_FREE(function, member, parameters, (TURNSTILE_LIST arguments std::memory_order_seq_cst, ))  \
      head TURNSTILE_FREE(function##_explicit, member, (TURNSTILE_LIST parameters, std::memory_order order), \
                          (TURNSTILE_LIST arguments order, ))
#define TURNSTILE_FREE_UPDATE(member, Operand)                     \
  TURNSTILE_FREE_PAIR(template <class T>, atomic_##member, member, \
                      (volatile atomic<T> * object, typename atomic<T>::Operand value), (value, ))
#define TURNSTILE_FREE_COMPARE(member)                                               \
  template <class T>                                                                 \
  TURNSTILE_FREE(atomic_##member, member,                                            \
                 (volatile atomic<T> * object, Same<T> * expected, Same<T> desired), \
                 (*expected, desired, std::memory_order_seq_cst, ))                  \
  template <class T>                                                                 \
  TURNSTILE_FREE(atomic_##member##_explicit, member,                                 \
                 (volatile atomic<T> * object, Same<T> * expected, Same<T> desired,  \
                  std::memory_order success, std::memory_order failure),             \
                 (*expected, desired, success, failure, ))
// NOLINTEND(bugprone-macro-parentheses)

namespace turnstile::inline checking::inline functions {

template <class T>
using Same = std::type_identity_t<T>;

// clang-format off
TURNSTILE_FREE_PAIR(template <class T>, atomic_load, load, (const volatile atomic<T>* object), ())
TURNSTILE_FREE_PAIR(template <class T>, atomic_wait, wait, (const volatile atomic<T>* object, Same<T> old), (old, ))
TURNSTILE_FREE_UPDATE(store, value_type)
TURNSTILE_FREE_UPDATE(exchange, value_type)
TURNSTILE_FREE_UPDATE(fetch_add, difference_type)
TURNSTILE_FREE_UPDATE(fetch_sub, difference_type)
TURNSTILE_FREE_UPDATE(fetch_and, value_type)
TURNSTILE_FREE_UPDATE(fetch_or, value_type)
TURNSTILE_FREE_UPDATE(fetch_xor, value_type)
TURNSTILE_FREE_COMPARE(compare_exchange_strong)
TURNSTILE_FREE_COMPARE(compare_exchange_weak)
template <class T> TURNSTILE_FREE(atomic_notify_one, notify_one, (volatile atomic<T>* object), ())
template <class T> TURNSTILE_FREE(atomic_notify_all, notify_all, (volatile atomic<T>* object), ())
template <class T> TURNSTILE_FREE(atomic_init, store, (volatile atomic<T>* object, Same<T> value), (value, std::memory_order_relaxed, ))
template <class T> bool atomic_is_lock_free(const volatile atomic<T>* object) { return object->is_lock_free(); }
TURNSTILE_FREE_PAIR(, atomic_flag_test, test, (const volatile atomic_flag* object), ())
TURNSTILE_FREE_PAIR(, atomic_flag_test_and_set, test_and_set, (volatile atomic_flag* object), ())
TURNSTILE_FREE_PAIR(, atomic_flag_clear, clear, (volatile atomic_flag* object), ())
TURNSTILE_FREE_PAIR(, atomic_flag_wait, wait, (const volatile atomic_flag* object, bool old), (old, ))
TURNSTILE_FREE(atomic_flag_notify_one, notify_one, (volatile atomic_flag* object), ())
TURNSTILE_FREE(atomic_flag_notify_all, notify_all, (volatile atomic_flag* object), ())
// clang-format on

}  // namespace turnstile::inline checking::inline functions

#define TURNSTILE_USE(function) using turnstile::functions::function;
#define TURNSTILE_USE_PAIR(function) TURNSTILE_USE(function) TURNSTILE_USE(function##_explicit)

namespace std {
// clang-format off
TURNSTILE_USE_PAIR(atomic_load) TURNSTILE_USE_PAIR(atomic_store) TURNSTILE_USE_PAIR(atomic_exchange)
TURNSTILE_USE_PAIR(atomic_fetch_add) TURNSTILE_USE_PAIR(atomic_fetch_sub) TURNSTILE_USE_PAIR(atomic_fetch_and)
TURNSTILE_USE_PAIR(atomic_fetch_or) TURNSTILE_USE_PAIR(atomic_fetch_xor) TURNSTILE_USE_PAIR(atomic_wait)
TURNSTILE_USE_PAIR(atomic_compare_exchange_strong) TURNSTILE_USE_PAIR(atomic_compare_exchange_weak)
TURNSTILE_USE(atomic_notify_one) TURNSTILE_USE(atomic_notify_all)
TURNSTILE_USE(atomic_init) TURNSTILE_USE(atomic_is_lock_free)
TURNSTILE_USE_PAIR(atomic_flag_test) TURNSTILE_USE_PAIR(atomic_flag_test_and_set)
TURNSTILE_USE_PAIR(atomic_flag_clear) TURNSTILE_USE_PAIR(atomic_flag_wait)
TURNSTILE_USE(atomic_flag_notify_one) TURNSTILE_USE(atomic_flag_notify_all)
// clang-format on
}  // namespace std

#undef TURNSTILE_LIST
#undef TURNSTILE_FREE
#undef TURNSTILE_FREE_PAIR
#undef TURNSTILE_FREE_UPDATE
#undef TURNSTILE_FREE_COMPARE
#undef TURNSTILE_USE
#undef TURNSTILE_USE_PAIR
