// Clocks and sleeping. Time stands still until the program looks at it, and a timed wait may or may not time
// out whatever its deadline. That covers every course of time, and a loop round a wait comes back to the same
// state. Readings that only make deadlines do not count as looking; see runtime/readings.hpp.
//
// Any other reading rules out a proof, and starts one clock for all threads. From then on each such reading,
// sleep and time-out adds to it. It is a relaxed atomic, so by coherence it never goes back along
// happens-before. Until then its loads have one value, and add no executions.
#include "runtime/library/clocks.hpp"

#include <sys/time.h>

#include <algorithm>
#include <utility>

#include "runtime/library/records.hpp"
#include "runtime/library/rules.hpp"
#include "runtime/readings.hpp"

namespace turnstile::runtime {
namespace {

constexpr std::int64_t second = 1'000'000'000;
constexpr std::int64_t tick = second / 1000;
constexpr std::int64_t end_of_time = 7 * second * second;
/// About ten years. A wait for longer never times out.
constexpr std::int64_t horizon = 300'000'000 * second;
/// More than a deadline loses when it is rounded to nanoseconds, even from a `float`.
constexpr std::int64_t clearly_later = 3600 * second;

/// The clocks are far apart, as real ones are, so a deadline by the wrong one has passed or never comes. They
/// start late in a second, where a sum that is not normalised shows.
std::int64_t dawn_of(clockid_t clock) {
  if (running->has_t2_steps) return 1'000'000 * second;
  const bool is_civil = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE ||
                        clock == CLOCK_REALTIME_ALARM || clock == CLOCK_TAI;
  return ((is_civil ? 1'700'000'000 : 1'000'000) * second) + 987'654'321;
}
bool is_clock(clockid_t clock) { return (clock >= 0 && clock <= CLOCK_BOOTTIME_ALARM) || clock == CLOCK_TAI; }

std::int64_t nanoseconds_in(const timespec& time) {
  return (std::clamp<std::int64_t>(time.tv_sec, -1, end_of_time / second) * second) + time.tv_nsec;
}

/// Adds to the time since the start of the run, if `more` is not 0, and returns it.
std::int64_t elapsed(std::int64_t more = 0) {
  if (!shares_memory(running->mode)) return 0;
  if (running->has_t2_steps)
    return running->state.clock = std::min(running->state.clock, end_of_time - more) + more;
  const Value before = primitive(more == 0 ? Op::load : Op::fetch_add, &program_record(*running).time,
                                 std::memory_order_relaxed, static_cast<Value>(more))
                           .value;
  return running->state.clock =
             static_cast<std::int64_t>(std::min<Value>(before + static_cast<Value>(more), end_of_time));
}

/// Deadlines are made from the time that the thread saw last, which takes no step. So a wait lasts from then.
void pass_until(std::int64_t time) {
  const std::int64_t duration = time - running->state.clock;
  if (duration > 0 && elapsed() != 0) elapsed(duration);
}

/// Straight after a wait it sees a time beyond the deadline, if that has passed. One that was notified may
/// have waited for the mutex until then.
std::int64_t library_time() {
  const std::int64_t overdue = std::exchange(running->state.overdue, 0);
  if (overdue > 0) return overdue + (running->has_t2_steps ? 0 : clearly_later);
  if (overdue == 0 || running->has_t2_steps || primitive(Op::choose, 2).value == 0)
    return running->state.clock;
  pass_until(-overdue);
  return clearly_later - overdue;
}

std::int64_t read_clock(clockid_t clock) {
  require_sharing("reads a clock");
  const auto reader = static_cast<Reader>(ask(Question::reader).value);
  if (reader == Reader::timed_wait) return dawn_of(clock) + library_time();
  const std::int64_t now = dawn_of(clock) + running->state.clock;
  if (reader == Reader::sleep) return elapsed() == 0 ? dawn_of(clock) + end_of_time : now;
  if (reader == Reader::program || running->has_t2_steps) return dawn_of(clock) + elapsed(tick);
  if (reader == Reader::deadline) return now;
  // If a sum of nanoseconds can be in range, or out of it, then it is for the last or the first of a second.
  return (now / second * second) + second - 1 + static_cast<std::int64_t>(primitive(Op::choose, 2).value);
}

template <clockid_t Clock>
std::int64_t read_chrono_clock() {
  return read_clock(Clock);
}
std::clock_t read_processor_time() {
  return read_clock(CLOCK_PROCESS_CPUTIME_ID) / (second / CLOCKS_PER_SEC);
}

int get_time(clockid_t clock, timespec* time) {
  if (!is_clock(clock)) return fail_with(EINVAL);
  const std::int64_t now = read_clock(clock);
  writing(*time) = {now / second, now % second};
  return 0;
}
int get_c_time(timespec* time, int base) {
  return base == TIME_UTC ? get_time(CLOCK_REALTIME, time) + base : 0;
}
int get_time_of_day(timeval* time, struct timezone* zone) {
  const std::int64_t now = read_clock(CLOCK_REALTIME);
  if (time != nullptr) writing(*time) = {now / second, now % second / 1000};
  if (zone != nullptr) writing(*zone) = {};
  return 0;
}
std::time_t get_seconds(std::time_t* time) {
  const std::time_t now = read_clock(CLOCK_REALTIME) / second;
  if (time != nullptr) writing(*time) = now;
  return now;
}

int pause_for(const timespec& duration) {
  if (!is_duration(duration)) return EINVAL;
  Deadline::after({std::min<std::time_t>(duration.tv_sec, (horizon / second) - 1), duration.tv_nsec}).pass();
  running->notes.spun = true;
  return 0;
}
int sleep_for(const timespec* duration) { return pause_for(reading(*duration)) == 0 ? 0 : fail_with(EINVAL); }
int sleep_c_thread(const timespec* duration) { return pause_for(reading(*duration)) == 0 ? 0 : -2; }
template <long PerSecond>
int sleep_units(unsigned count) {
  return pause_for({count / PerSecond, count % PerSecond * (second / PerSecond)});
}
int sleep_by_clock(clockid_t clock, int flags, const timespec* time) {
  if (!is_clock(clock) || clock == CLOCK_THREAD_CPUTIME_ID) return EINVAL;
  if (!is_waiting_clock(clock) && clock != CLOCK_BOOTTIME && clock != CLOCK_TAI)
    abandon({.cause = Fault::Cause::refusal},
            "clock_nanosleep is not modelled for this clock; use CLOCK_MONOTONIC or CLOCK_REALTIME");
  if ((flags & TIMER_ABSTIME) == 0) return pause_for(reading(*time));
  if (!is_duration(reading(*time))) return EINVAL;
  const Deadline deadline(clock == CLOCK_REALTIME || clock == CLOCK_TAI ? CLOCK_REALTIME : CLOCK_MONOTONIC,
                          time);
  if (deadline.is_never())
    primitive(Op::await, beside<std::uint32_t>(time, Annex::eternity), std::memory_order_relaxed, 1, 1);
  deadline.pass();
  return 0;
}

void begin_timed_wait() { ask(Question::timed_wait); }

}  // namespace

Deadline::Deadline(clockid_t clock, const timespec& time) : form_(Form::invalid) {
  begin_timed_wait();
  if (!is_waiting_clock(clock) || !has_valid_fraction(time)) return;
  nanoseconds_ = nanoseconds_in(time) - dawn_of(clock);
  form_ = nanoseconds_ < horizon || running->has_t2_steps ? Form::absolute : Form::never;
}

Deadline::Deadline(clockid_t clock, const timespec* time) : Deadline(clock, reading(*time)) {}

Deadline Deadline::after(const timespec& duration) {
  Deadline deadline;
  deadline.nanoseconds_ = nanoseconds_in(duration);
  deadline.form_ = deadline.nanoseconds_ < horizon || running->has_t2_steps ? Form::relative : Form::never;
  return deadline;
}

void Deadline::pass() const {
  if (form_ == Form::absolute) pass_until(nanoseconds_);
  if (form_ == Form::relative && elapsed() != 0) elapsed(nanoseconds_);
}

void Deadline::show_to_library(bool has_passed) const {
  if (form_ != Form::absolute || (nanoseconds_ <= 0 && running->has_t2_steps) || !is_standard_call()) return;
  running->state.overdue = std::max<std::int64_t>(nanoseconds_, 1) * (has_passed ? 1 : -1);
}

void add_clocks(Hooks& hooks) {
  hooks.add({{"clock_gettime", get_time},
             {"timespec_get", get_c_time},
             {"gettimeofday", get_time_of_day},
             {"time", get_seconds},
             {"clock", read_processor_time},
             {"_ZNSt6chrono3_V212steady_clock3nowEv", read_chrono_clock<CLOCK_MONOTONIC>},
             {"_ZNSt6chrono3_V212system_clock3nowEv", read_chrono_clock<CLOCK_REALTIME>},
             {"nanosleep", sleep_for},
             {"thrd_sleep", sleep_c_thread},
             {"clock_nanosleep", sleep_by_clock},
             {"sleep", sleep_units<1>},
             {"usleep", sleep_units<1'000'000>},
             {"__turnstile_timed_wait", begin_timed_wait}});
}

}  // namespace turnstile::runtime
