// Ordinary shared data. The engines check every access for races.
#pragma once

#include <turnstile/detail/build.hpp>
#include <utility>

#ifdef TURNSTILE_CHECKING
#include <turnstile/detail/call.hpp>
#endif

namespace turnstile::inline TURNSTILE_BUILD {

#ifdef TURNSTILE_CHECKING

template <class T>
class var {
 public:
  using value_type = T;

  TURNSTILE_INLINE constexpr var() : cell_(T()) {}
  TURNSTILE_INLINE constexpr var(T value) : cell_(value) {}
  TURNSTILE_INLINE var(const var& other) : cell_(other.read({})) {}
  TURNSTILE_INLINE var& operator=(const var& other) {
    if (this != &other) write(other.read({}), {});
    return *this;
  }
  TURNSTILE_INLINE constexpr ~var() = default;

  TURNSTILE_INLINE T read(seam::Where where = seam::Where::current()) const {
    seam::Bits<T> bits;
    for (std::size_t i = 0; i < bits.count; ++i) {
      bits.words[i] = seam::call(seam::access_to<T>(seam::Op::read, true), cell_.word(i), 0, 0, where).value;
    }
    return bits.value();
  }

  TURNSTILE_INLINE void write(T value, seam::Where where = seam::Where::current()) {
    cell_.put(seam::Op::write, value, where);
  }

 private:
  seam::Cell<T, true> cell_;
};

#else

template <class T>
class var {
 public:
  using value_type = T;

  constexpr var() = default;
  constexpr var(T value) : value_(std::move(value)) {}

  [[nodiscard]] T read() const { return value_; }
  void write(T value) { value_ = std::move(value); }

 private:
  T value_{};
};

#endif

}  // namespace turnstile::inline TURNSTILE_BUILD
