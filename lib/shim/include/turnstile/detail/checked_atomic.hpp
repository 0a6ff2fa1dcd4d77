// std::atomic's interface, with every operation sent to the current engine. Members are qualified volatile
// so that one of each serves both kinds of object.
#pragma once

#include <atomic>
#include <cstddef>
#include <turnstile/detail/call.hpp>
#include <type_traits>

namespace turnstile::inline checking {

template <class T>
class atomic {
  static_assert(sizeof(T) <= 8,
                "turnstile::atomic holds up to 8 bytes; use std::atomic, which is checked too");
  using Op = seam::Op;
  using Order = std::memory_order;
  using Where = seam::Where;
  static constexpr Order seq_cst = std::memory_order_seq_cst;
  static constexpr bool integer = std::is_integral_v<T> && !std::is_same_v<T, bool>;
  static constexpr bool countable = integer || std::is_pointer_v<T>;
  static constexpr bool addable = countable || std::is_floating_point_v<T>;

 public:
  using value_type = T;
  using difference_type = std::conditional_t<std::is_pointer_v<T>, std::ptrdiff_t, T>;
  static constexpr bool is_always_lock_free = std::atomic<T>::is_always_lock_free;

  TURNSTILE_INLINE constexpr atomic() noexcept : cell_(T()) {}
  TURNSTILE_INLINE constexpr atomic(T value) noexcept : cell_(value) {}
  atomic(const atomic&) = delete;
  atomic& operator=(const atomic&) = delete;
  TURNSTILE_INLINE constexpr ~atomic() = default;

  [[nodiscard]] bool is_lock_free() const volatile noexcept { return is_always_lock_free; }

  TURNSTILE_INLINE T load(Order order = seq_cst, Where where = Where::current()) const volatile noexcept {
    return apply(Op::load, 0, order, where);
  }
  TURNSTILE_INLINE void store(T value, Order order = seq_cst,
                              Where where = Where::current()) volatile noexcept {
    send(Op::store, seam::to_word(value), order, where);
  }
  TURNSTILE_INLINE T exchange(T value, Order order = seq_cst,
                              Where where = Where::current()) volatile noexcept {
    return apply(Op::exchange, seam::to_word(value), order, where);
  }

  TURNSTILE_INLINE bool compare_exchange_strong(T& expected, T desired, Order order = seq_cst,
                                                Where where = Where::current()) volatile noexcept {
    return compare(Op::compare_exchange_strong, expected, desired, order, seam::derived_order, where);
  }
  TURNSTILE_INLINE bool compare_exchange_strong(T& expected, T desired, Order success, Order failure,
                                                Where where = Where::current()) volatile noexcept {
    return compare(Op::compare_exchange_strong, expected, desired, success,
                   static_cast<std::uint8_t>(failure), where);
  }
  TURNSTILE_INLINE bool compare_exchange_weak(T& expected, T desired, Order order = seq_cst,
                                              Where where = Where::current()) volatile noexcept {
    return compare(Op::compare_exchange_weak, expected, desired, order, seam::derived_order, where);
  }
  TURNSTILE_INLINE bool compare_exchange_weak(T& expected, T desired, Order success, Order failure,
                                              Where where = Where::current()) volatile noexcept {
    return compare(Op::compare_exchange_weak, expected, desired, success, static_cast<std::uint8_t>(failure),
                   where);
  }

  TURNSTILE_INLINE T fetch_add(difference_type by, Order order = seq_cst,
                               Where where = Where::current()) volatile noexcept
    requires addable
  {
    return add(Op::fetch_add, by, order, where);
  }
  TURNSTILE_INLINE T fetch_sub(difference_type by, Order order = seq_cst,
                               Where where = Where::current()) volatile noexcept
    requires addable
  {
    return add(Op::fetch_sub, by, order, where);
  }
  TURNSTILE_INLINE T fetch_and(T mask, Order order = seq_cst,
                               Where where = Where::current()) volatile noexcept
    requires integer
  {
    return apply(Op::fetch_and, seam::to_word(mask), order, where);
  }
  TURNSTILE_INLINE T fetch_or(T mask, Order order = seq_cst, Where where = Where::current()) volatile noexcept
    requires integer
  {
    return apply(Op::fetch_or, seam::to_word(mask), order, where);
  }
  TURNSTILE_INLINE T fetch_xor(T mask, Order order = seq_cst,
                               Where where = Where::current()) volatile noexcept
    requires integer
  {
    return apply(Op::fetch_xor, seam::to_word(mask), order, where);
  }

  TURNSTILE_INLINE void wait(T old, Order order = seq_cst, Where where = Where::current()) const
      volatile noexcept {
    const std::uint64_t word = seam::to_word(old);
    while (send(Op::wait, word, order, where) == word) {
    }
  }
  TURNSTILE_INLINE void notify_one(Where where = Where::current()) volatile noexcept {
    send(Op::notify_one, 0, std::memory_order_relaxed, where);
  }
  TURNSTILE_INLINE void notify_all(Where where = Where::current()) volatile noexcept {
    send(Op::notify_all, 0, std::memory_order_relaxed, where);
  }

  TURNSTILE_INLINE operator T() const volatile noexcept { return load(seq_cst, {}); }
  // Two, or assigning a T would be ambiguous with the deleted copy.
  TURNSTILE_INLINE T operator=(T value) noexcept { return assign(value); }
  TURNSTILE_INLINE T operator=(T value) volatile noexcept { return assign(value); }
  TURNSTILE_INLINE T operator++(int) volatile noexcept
    requires countable
  {
    return fetch_add(1, seq_cst, {});
  }
  TURNSTILE_INLINE T operator--(int) volatile noexcept
    requires countable
  {
    return fetch_sub(1, seq_cst, {});
  }
  TURNSTILE_INLINE T operator++() volatile noexcept
    requires countable
  {
    return *this += 1;
  }
  TURNSTILE_INLINE T operator--() volatile noexcept
    requires countable
  {
    return *this -= 1;
  }
  TURNSTILE_INLINE T operator+=(difference_type by) volatile noexcept
    requires addable
  {
    return sum(Op::fetch_add, fetch_add(by, seq_cst, {}), by);
  }
  TURNSTILE_INLINE T operator-=(difference_type by) volatile noexcept
    requires addable
  {
    return sum(Op::fetch_sub, fetch_sub(by, seq_cst, {}), by);
  }
  TURNSTILE_INLINE T operator&=(T mask) volatile noexcept
    requires integer
  {
    return static_cast<T>(fetch_and(mask, seq_cst, {}) & mask);
  }
  TURNSTILE_INLINE T operator|=(T mask) volatile noexcept
    requires integer
  {
    return static_cast<T>(fetch_or(mask, seq_cst, {}) | mask);
  }
  TURNSTILE_INLINE T operator^=(T mask) volatile noexcept
    requires integer
  {
    return static_cast<T>(fetch_xor(mask, seq_cst, {}) ^ mask);
  }

 private:
  TURNSTILE_INLINE static std::uint64_t distance(difference_type by) {
    if constexpr (std::is_pointer_v<T>) {
      return static_cast<std::uint64_t>(by) * sizeof(std::remove_pointer_t<T>);
    } else {
      return seam::to_word(by);
    }
  }
  TURNSTILE_INLINE static T sum(Op op, T old, difference_type by) {
    if constexpr (countable) {
      return seam::from_word<T>(seam::to_word(old) + (op == Op::fetch_add ? distance(by) : -distance(by)));
    } else {
      return op == Op::fetch_add ? old + by : old - by;
    }
  }
  TURNSTILE_INLINE T add(Op op, difference_type by, Order order, Where where) volatile {
    if constexpr (countable) {
      return apply(op, distance(by), order, where);
    } else {
      // The loop that the standard library runs, without its spurious failures, which change nothing here.
      T old = load(std::memory_order_relaxed, where);
      while (!compare_exchange_strong(old, sum(op, old, by), order, std::memory_order_relaxed, where)) {
      }
      return old;
    }
  }
  TURNSTILE_INLINE T assign(T value) volatile {
    store(value, seq_cst, {});
    return value;
  }
  [[nodiscard]] TURNSTILE_INLINE const void* address() const volatile {
    return const_cast<const atomic*>(this);
  }
  TURNSTILE_INLINE std::uint64_t send(Op op, std::uint64_t operand, Order order, Where where) const volatile {
    return seam::call(seam::access_to<T>(op, false, order), address(), operand, 0, where).value;
  }
  TURNSTILE_INLINE T apply(Op op, std::uint64_t operand, Order order, Where where) const volatile {
    return seam::from_word<T>(send(op, operand, order, where));
  }
  TURNSTILE_INLINE bool compare(Op op, T& expected, const T& desired, Order success, std::uint8_t failure,
                                Where where) volatile {
    seam::Access access = seam::access_to<T>(op, false, success);
    access.failure_order = failure;
    const seam::Reply reply =
        seam::call(access, address(), seam::to_word(desired), seam::to_word(expected), where);
    // As bytes, so that the next attempt has the right padding too.
    if (reply.succeeded == 0)
      __builtin_memcpy(static_cast<void*>(std::addressof(expected)), &reply.value, sizeof(T));
    return reply.succeeded != 0;
  }

  seam::Cell<T, false> cell_;
};

class atomic_flag {
  using Order = std::memory_order;
  using Where = seam::Where;

 public:
  TURNSTILE_INLINE constexpr atomic_flag() noexcept = default;
  /// Accepts ATOMIC_FLAG_INIT.
  TURNSTILE_INLINE constexpr atomic_flag(bool set) noexcept : set_(set) {}

  TURNSTILE_INLINE bool test_and_set(Order order = Order::seq_cst,
                                     Where where = Where::current()) volatile noexcept {
    return set_.exchange(true, order, where);
  }
  TURNSTILE_INLINE bool test(Order order = Order::seq_cst, Where where = Where::current()) const
      volatile noexcept {
    return set_.load(order, where);
  }
  TURNSTILE_INLINE void clear(Order order = Order::seq_cst,
                              Where where = Where::current()) volatile noexcept {
    set_.store(false, order, where);
  }
  TURNSTILE_INLINE void wait(bool old, Order order = Order::seq_cst, Where where = Where::current()) const
      volatile noexcept {
    set_.wait(old, order, where);
  }
  TURNSTILE_INLINE void notify_one(Where where = Where::current()) volatile noexcept {
    set_.notify_one(where);
  }
  TURNSTILE_INLINE void notify_all(Where where = Where::current()) volatile noexcept {
    set_.notify_all(where);
  }

 private:
  atomic<bool> set_;
};

/// A template, so that an unqualified call, which finds the standard's function too, is not ambiguous.
template <class = void>
TURNSTILE_INLINE void atomic_thread_fence(std::memory_order order,
                                          seam::Where where = seam::Where::current()) noexcept {
  seam::call({.op = seam::Op::fence, .order = static_cast<std::uint8_t>(order)}, nullptr, 0, 0, where);
}

}  // namespace turnstile::inline checking
