// What a timed wait needs of the model of time.
#pragma once

#include <cstdint>
#include <ctime>

namespace turnstile::runtime {

constexpr bool is_waiting_clock(clockid_t clock) {
  return clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC;
}
constexpr bool has_valid_fraction(const timespec& time) {
  return time.tv_nsec >= 0 && time.tv_nsec < 1'000'000'000;
}
constexpr bool is_duration(const timespec& time) { return time.tv_sec >= 0 && has_valid_fraction(time); }

/// It has no padding, since it stays on the stack of a paused thread.
class Deadline {
 public:
  /// Never comes.
  Deadline() = default;
  /// Begins a timed wait.
  Deadline(clockid_t clock, const timespec& time);
  Deadline(clockid_t clock, const timespec* time);
  static Deadline after(const timespec& duration);

  [[nodiscard]] bool is_valid() const { return form_ != Form::invalid; }
  [[nodiscard]] bool is_never() const { return form_ == Form::never; }
  /// Takes the time until then.
  void pass() const;
  /// libstdc++ judges a wait on a condition variable by the clock afterwards, not by its result.
  void show_to_library(bool has_passed) const;

 private:
  enum class Form : std::int64_t { never, invalid, absolute, relative };  // NOLINT(performance-enum-size)

  Form form_ = Form::never;
  std::int64_t nanoseconds_ = 0;  // Since the start of the run, unless it is relative.
};

}  // namespace turnstile::runtime
