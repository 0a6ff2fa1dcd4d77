// What a subject can tell the engines besides its accesses. In production only `spin` and
// TURNSTILE_ASSERT do anything.
#pragma once

#include <initializer_list>
#include <iterator>
#include <turnstile/detail/build.hpp>
#include <turnstile/var.hpp>
#include <type_traits>

#ifdef TURNSTILE_CHECKING
#include <turnstile/detail/call.hpp>
#define TURNSTILE_ASSERT(...) ::turnstile::detail::require(static_cast<bool>(__VA_ARGS__), #__VA_ARGS__)
#else
#include <cassert>
#include <thread>
#define TURNSTILE_ASSERT(...) assert((__VA_ARGS__))
#endif

namespace turnstile::inline TURNSTILE_BUILD {

/// Stands for the coordinator in `only_written_by`.
inline constexpr int coordinator = -1;

/// A value and what traces call it.
template <class T>
struct ValueName {
  T value;
  const char* name;
};

namespace detail {

template <class Shared>
struct Held {};
template <class Shared>
  requires requires { typename Shared::value_type; }
struct Held<Shared> {
  using Type = typename Shared::value_type;
};
template <class Shared>
  requires requires(Shared& flag) { flag.test_and_set(); }
struct Held<Shared> {
  using Type = bool;
};

template <class Shared>
concept Array = requires(Shared& range) { std::begin(range); };

template <class Shared>
using ValueNames = std::initializer_list<ValueName<typename Held<Shared>::Type>>;

template <Array Shared>
using Element = std::remove_cvref_t<decltype(*std::begin(std::declval<Shared&>()))>;

#ifdef TURNSTILE_CHECKING

TURNSTILE_INLINE void require(bool holds, const char* text, seam::Where where = seam::Where::current()) {
  if (!holds) seam::call({.op = seam::Op::assertion_failed}, text, 0, 0, where);
}

template <class Shared>
void label(const Shared& shared, const char* name, long index, ValueNames<Shared> values) {
  seam::call({.op = seam::Op::name}, &shared, seam::to_word(name), static_cast<std::uint64_t>(index), {});
  for (const auto& [value, text] : values) {
    seam::call({.op = seam::Op::name_value}, &shared, seam::to_word(text), seam::to_word(value), {});
  }
}

#else

template <class Shared>
void label(const Shared& /*shared*/, const char* /*name*/, long /*index*/, ValueNames<Shared> /*values*/) {}

#endif

}  // namespace detail

/// Names an atomic or a var, and optionally its values, for traces and diagrams. Call it in a constructor.
template <class Shared>
  requires(!detail::Array<Shared>)
void name(const Shared& shared, const char* text, detail::ValueNames<Shared> values = {}) {
  detail::label(shared, text, -1, values);
}

/// Names the elements of an array or container `text[0]`, `text[1]` and so on.
template <detail::Array Shared>
void name(const Shared& array, const char* text, detail::ValueNames<detail::Element<Shared>> values = {}) {
  long index = 0;
  for (const auto& element : array) detail::label(element, text, index++, values);
}

#ifdef TURNSTILE_CHECKING

TURNSTILE_INLINE void spin() { seam::call({.op = seam::Op::spin}, nullptr, 0, 0, {}); }

TURNSTILE_INLINE void doorway() { seam::call({.op = seam::Op::doorway}, nullptr, 0, 0, {}); }

template <class Shared>
void only_written_by(const Shared& shared, int process) {
  seam::call({.op = seam::Op::sole_writer}, &shared, static_cast<std::uint64_t>(process), 0, {});
}

#else

/// Call inside a busy wait. It yields now and then, since the awaited thread may need this very core.
inline void spin() {
  thread_local unsigned spins = 0;
  if (++spins % 64 == 0) {
    std::this_thread::yield();
    return;
  }
#if defined(__x86_64__) || defined(__i386__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

/// Marks where the doorway of `lock` ends, for the first-come-first-served check.
inline void doorway() {}

/// Makes a write by any other thread a failed assertion. Call it in a constructor.
template <class Shared>
void only_written_by(const Shared& /*shared*/, int /*process*/) {}

#endif

}  // namespace turnstile::inline TURNSTILE_BUILD
