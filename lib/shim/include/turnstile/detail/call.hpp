// Turns typed operations into calls through the seam.
#pragma once

#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <turnstile/detail/direct.hpp>
#include <turnstile/detail/seam.hpp>
#include <type_traits>

// Operators cannot take a source location, so their site is found from the return address. That needs the
// call to sit in the caller's own code.
#define TURNSTILE_INLINE [[gnu::always_inline]] inline

namespace turnstile::seam {

using Where = std::source_location;

inline Reply no_engine(Access access, const void* address, std::uint64_t operand, std::uint64_t expected,
                       Where /*where*/) {
  return perform(access, address, operand, expected);
}

[[gnu::visibility("hidden")]] inline Backend backend = no_engine;

TURNSTILE_INLINE Reply call(Access access, const void* address, std::uint64_t operand, std::uint64_t expected,
                            Where where) {
  const Reply reply = backend(access, address, operand, expected, where);
  asm volatile("");  // Rules out a tail call, which would lose the return address.
  return reply;
}

#ifdef TURNSTILE_TRIVIAL_DESTRUCTORS
inline constexpr bool has_trivial_destructors = true;
#else
inline constexpr bool has_trivial_destructors = false;
#endif

/// The width of the word that holds `size` bytes.
constexpr std::size_t word_size(std::size_t size) { return size > 8 ? 8 : std::bit_ceil(size); }

template <class T>
constexpr Type type_of() {
  if constexpr (std::is_enum_v<T>) return type_of<std::underlying_type_t<T>>();
  if (std::is_same_v<T, bool>) return Type::boolean;
  if (std::is_pointer_v<T>) return Type::pointer;
  if (std::is_floating_point_v<T>) return Type::floating;
  return std::is_signed_v<T> ? Type::signed_integer : Type::unsigned_integer;
}

template <class T>
TURNSTILE_INLINE constexpr Access access_to(Op op, bool plain,
                                            std::memory_order order = std::memory_order_relaxed) {
  constexpr auto size = static_cast<std::uint8_t>(word_size(sizeof(T)));
  constexpr Type type = type_of<T>();
  return {.op = op,
          .size = size,
          .type = type,
          .plain = plain,
          .order = static_cast<std::uint8_t>(order),
          .is_raw = has_trivial_destructors};
}

/// A value as zero-extended 64-bit words.
template <class T>
struct Bits {
  static constexpr std::size_t count = (sizeof(T) + 7) / 8;
  std::uint64_t words[count]{};

  /// With its padding as it is.
  TURNSTILE_INLINE static Bits exactly(const T& value) {
    Bits bits;
    __builtin_memcpy(bits.words, static_cast<const void*>(std::addressof(value)), sizeof(T));
    return bits;
  }
  TURNSTILE_INLINE static Bits of(T value) {
#if __has_builtin(__builtin_clear_padding)
    __builtin_clear_padding(std::addressof(value));
#endif
    return exactly(value);
  }

  [[nodiscard]] TURNSTILE_INLINE T value() const {
    struct {
      unsigned char bytes[sizeof(T)];
    } raw{};
    __builtin_memcpy(raw.bytes, words, sizeof(T));
    return std::bit_cast<T>(raw);
  }
};

/// Padding takes part in a compare-exchange, unless the standard library clears it.
template <class T>
TURNSTILE_INLINE std::uint64_t to_word(const T& value) {
#if _GLIBCXX_RELEASE >= 13 || _LIBCPP_VERSION >= 190000
  return Bits<T>::of(value).words[0];
#else
  return Bits<T>::exactly(value).words[0];
#endif
}

template <class T>
TURNSTILE_INLINE T from_word(std::uint64_t word) {
  return Bits<T>{{word}}.value();
}

/// The storage of an atomic or a var. Its bytes change only through the backend, which is how the
/// explorer tells shim accesses from plain ones.
template <class T, bool Plain>
class Cell {
  static_assert(std::is_trivially_copyable_v<T>,
                "turnstile::atomic and turnstile::var hold trivially copyable types; share larger "
                "objects field by field, or by index");

 public:
  TURNSTILE_INLINE constexpr explicit Cell(const T& value) noexcept {
    if (std::is_constant_evaluated()) {
      std::construct_at(&value_, value);
    } else if constexpr (Plain) {
      put(Op::construct, value, {});
    } else {
      call(access_to<T>(Op::construct, false), this, to_word(value), 0, {});
    }
  }
  Cell(const Cell&) = delete;
  Cell& operator=(const Cell&) = delete;
  // A member of a union must have a trivial destructor. The end of its life is then that of its storage.
#ifndef TURNSTILE_TRIVIAL_DESTRUCTORS
  TURNSTILE_INLINE constexpr ~Cell() {
    if (std::is_constant_evaluated()) return;
    for (std::size_t i = 0; i < Bits<T>::count; ++i)
      call(access_to<T>(Op::destroy, Plain), word(i), 0, 0, {});
  }
#endif

  TURNSTILE_INLINE void put(Op op, T value, Where where) {
    const auto bits = Bits<T>::of(value);
    for (std::size_t i = 0; i < Bits<T>::count; ++i)
      call(access_to<T>(op, Plain), word(i), bits.words[i], 0, where);
  }

  [[nodiscard]] TURNSTILE_INLINE const void* word(std::size_t index) const {
    return reinterpret_cast<const char*>(this) + (8 * index);
  }

 private:
  union {
    alignas(T) alignas(word_size(sizeof(T))) T value_;
  };
};

}  // namespace turnstile::seam

/// How the harness reaches the shim in a program that it has compiled and loaded.
extern "C" [[gnu::used, gnu::visibility("default")]] inline turnstile::seam::Backend* turnstile_backend() {
  return &turnstile::seam::backend;
}
