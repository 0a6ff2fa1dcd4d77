// std::atomic's interface, with every operation sent to the current engine.
#pragma once

#include <atomic>
#include <cstddef>
#include <turnstile/detail/call.hpp>
#include <type_traits>

namespace turnstile::inline checking {

template <class T>
class atomic {
  static_assert(sizeof(T) <= 8,
                "turnstile::atomic holds up to 8 bytes; pack an index and a tag into 64 bits");

  using Op = seam::Op;
  using Order = std::memory_order;
  using Where = seam::Where;
  static constexpr Order seq_cst = std::memory_order_seq_cst;
  static constexpr bool integer = std::is_integral_v<T> && !std::is_same_v<T, bool>;
  static constexpr bool countable = integer || std::is_pointer_v<T>;

 public:
  using value_type = T;
  using difference_type = std::conditional_t<std::is_pointer_v<T>, std::ptrdiff_t, T>;
  static constexpr bool is_always_lock_free = true;

  TURNSTILE_INLINE constexpr atomic() noexcept : cell_(T()) {}
  TURNSTILE_INLINE constexpr atomic(T value) noexcept : cell_(value) {}
  atomic(const atomic&) = delete;
  atomic& operator=(const atomic&) = delete;
  TURNSTILE_INLINE constexpr ~atomic() = default;

  [[nodiscard]] bool is_lock_free() const noexcept { return true; }

  TURNSTILE_INLINE T load(Order order = seq_cst, Where where = Where::current()) const noexcept {
    return apply(Op::load, 0, order, where);
  }
  TURNSTILE_INLINE void store(T value, Order order = seq_cst, Where where = Where::current()) noexcept {
    send(Op::store, seam::to_word(value), order, where);
  }
  TURNSTILE_INLINE T exchange(T value, Order order = seq_cst, Where where = Where::current()) noexcept {
    return apply(Op::exchange, seam::to_word(value), order, where);
  }

  TURNSTILE_INLINE bool compare_exchange_strong(T& expected, T desired, Order order = seq_cst,
                                                Where where = Where::current()) noexcept {
    return compare(Op::compare_exchange_strong, expected, desired, order, seam::derived_order, where);
  }
  TURNSTILE_INLINE bool compare_exchange_strong(T& expected, T desired, Order success, Order failure,
                                                Where where = Where::current()) noexcept {
    return compare(Op::compare_exchange_strong, expected, desired, success,
                   static_cast<std::uint8_t>(failure), where);
  }
  TURNSTILE_INLINE bool compare_exchange_weak(T& expected, T desired, Order order = seq_cst,
                                              Where where = Where::current()) noexcept {
    return compare(Op::compare_exchange_weak, expected, desired, order, seam::derived_order, where);
  }
  TURNSTILE_INLINE bool compare_exchange_weak(T& expected, T desired, Order success, Order failure,
                                              Where where = Where::current()) noexcept {
    return compare(Op::compare_exchange_weak, expected, desired, success, static_cast<std::uint8_t>(failure),
                   where);
  }

  TURNSTILE_INLINE T fetch_add(difference_type by, Order order = seq_cst,
                               Where where = Where::current()) noexcept
    requires countable
  {
    return apply(Op::fetch_add, distance(by), order, where);
  }
  TURNSTILE_INLINE T fetch_sub(difference_type by, Order order = seq_cst,
                               Where where = Where::current()) noexcept
    requires countable
  {
    return apply(Op::fetch_sub, distance(by), order, where);
  }
  TURNSTILE_INLINE T fetch_and(T mask, Order order = seq_cst, Where where = Where::current()) noexcept
    requires integer
  {
    return apply(Op::fetch_and, seam::to_word(mask), order, where);
  }
  TURNSTILE_INLINE T fetch_or(T mask, Order order = seq_cst, Where where = Where::current()) noexcept
    requires integer
  {
    return apply(Op::fetch_or, seam::to_word(mask), order, where);
  }
  TURNSTILE_INLINE T fetch_xor(T mask, Order order = seq_cst, Where where = Where::current()) noexcept
    requires integer
  {
    return apply(Op::fetch_xor, seam::to_word(mask), order, where);
  }

  TURNSTILE_INLINE void wait(T old, Order order = seq_cst, Where where = Where::current()) const noexcept {
    const std::uint64_t word = seam::to_word(old);
    while (send(Op::wait, word, order, where) == word) {
    }
  }
  TURNSTILE_INLINE void notify_one(Where where = Where::current()) noexcept {
    send(Op::notify_one, 0, std::memory_order_relaxed, where);
  }
  TURNSTILE_INLINE void notify_all(Where where = Where::current()) noexcept {
    send(Op::notify_all, 0, std::memory_order_relaxed, where);
  }

  TURNSTILE_INLINE operator T() const noexcept { return load(seq_cst, {}); }
  TURNSTILE_INLINE T operator=(T value) noexcept {
    store(value, seq_cst, {});
    return value;
  }
  TURNSTILE_INLINE T operator++(int) noexcept
    requires countable
  {
    return fetch_add(1, seq_cst, {});
  }
  TURNSTILE_INLINE T operator--(int) noexcept
    requires countable
  {
    return fetch_sub(1, seq_cst, {});
  }
  TURNSTILE_INLINE T operator++() noexcept
    requires countable
  {
    return *this += 1;
  }
  TURNSTILE_INLINE T operator--() noexcept
    requires countable
  {
    return *this -= 1;
  }
  TURNSTILE_INLINE T operator+=(difference_type by) noexcept
    requires countable
  {
    return seam::from_word<T>(seam::to_word(fetch_add(by, seq_cst, {})) + distance(by));
  }
  TURNSTILE_INLINE T operator-=(difference_type by) noexcept
    requires countable
  {
    return seam::from_word<T>(seam::to_word(fetch_sub(by, seq_cst, {})) - distance(by));
  }
  TURNSTILE_INLINE T operator&=(T mask) noexcept
    requires integer
  {
    return static_cast<T>(fetch_and(mask, seq_cst, {}) & mask);
  }
  TURNSTILE_INLINE T operator|=(T mask) noexcept
    requires integer
  {
    return static_cast<T>(fetch_or(mask, seq_cst, {}) | mask);
  }
  TURNSTILE_INLINE T operator^=(T mask) noexcept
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

  TURNSTILE_INLINE std::uint64_t send(Op op, std::uint64_t operand, Order order, Where where) const {
    return seam::call(seam::access_to<T>(op, false, order), this, operand, 0, where).value;
  }

  TURNSTILE_INLINE T apply(Op op, std::uint64_t operand, Order order, Where where) const {
    return seam::from_word<T>(send(op, operand, order, where));
  }

  TURNSTILE_INLINE bool compare(Op op, T& expected, T desired, Order success, std::uint8_t failure,
                                Where where) {
    seam::Access access = seam::access_to<T>(op, false, success);
    access.failure_order = failure;
    const seam::Reply reply =
        seam::call(access, this, seam::to_word(desired), seam::to_word(expected), where);
    if (reply.succeeded == 0) expected = seam::from_word<T>(reply.value);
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

  TURNSTILE_INLINE bool test_and_set(Order order = Order::seq_cst, Where where = Where::current()) noexcept {
    return set_.exchange(true, order, where);
  }
  TURNSTILE_INLINE bool test(Order order = Order::seq_cst, Where where = Where::current()) const noexcept {
    return set_.load(order, where);
  }
  TURNSTILE_INLINE void clear(Order order = Order::seq_cst, Where where = Where::current()) noexcept {
    set_.store(false, order, where);
  }
  TURNSTILE_INLINE void wait(bool old, Order order = Order::seq_cst,
                             Where where = Where::current()) const noexcept {
    set_.wait(old, order, where);
  }
  TURNSTILE_INLINE void notify_one(Where where = Where::current()) noexcept { set_.notify_one(where); }
  TURNSTILE_INLINE void notify_all(Where where = Where::current()) noexcept { set_.notify_all(where); }

 private:
  atomic<bool> set_;
};

TURNSTILE_INLINE void atomic_thread_fence(std::memory_order order,
                                          seam::Where where = seam::Where::current()) noexcept {
  seam::call({.op = seam::Op::fence, .order = static_cast<std::uint8_t>(order)}, nullptr, 0, 0, where);
}

}  // namespace turnstile::inline checking
