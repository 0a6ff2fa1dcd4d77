// Clocks and sleeping. Time stands still unless a timed wait gives up, so that a loop round such a wait comes
// back to the same state. Once a thread's own code reads a clock, it gets one that never goes back; the host
// is told, and no proof is possible unless the reading was for a timed wait.
#include <sys/time.h>

#include <algorithm>
#include <ctime>
#include <utility>

#include "runtime/library/hooks.hpp"
#include "runtime/library/records.hpp"

namespace turnstile::runtime {
namespace {

constexpr std::int64_t second = 1'000'000'000;
constexpr std::int64_t dawn = 1'000'000 * second;

std::int64_t nanoseconds_in(const timespec& time) {
  return (std::min<std::int64_t>(time.tv_sec, 8 * second) * second) + time.tv_nsec;
}
std::int64_t thread_time() { return std::max({dawn, running->state.clock, running->state.overdue}); }

void move_clock_to(std::int64_t time) {
  (running->state.clock != 0 ? running->state.clock : running->state.overdue) = std::max(time, thread_time());
}

std::int64_t read_clock() {
  require_sharing("reads a clock");

  const seam::Reply caller = ask(Question::clock_reader);
  // The library looks once to see that its wait has timed out. Its next reading is for a new wait.
  if (caller.succeeded != 0)
    return std::max({dawn, running->state.clock, std::exchange(running->state.overdue, 0)});
  running->notes.clock_reader = running->state.clock_reader = caller.value;
  return running->state.clock = thread_time() + (second / 1000);
}

int get_time(clockid_t /*clock*/, timespec* time) {
  const std::int64_t now = read_clock();
  writing(*time) = {now / second, now % second};
  return 0;
}
int get_c_time(timespec* time, int base) { return get_time(CLOCK_REALTIME, time) + base; }
int get_time_of_day(timeval* time) {
  const std::int64_t now = read_clock();
  writing(*time) = {now / second, now % second / 1000};
  return 0;
}
std::time_t get_seconds(std::time_t* time) {
  const std::time_t now = read_clock() / second;
  if (time != nullptr) writing(*time) = now;
  return now;
}

int sleep_for(const timespec* duration) {
  running->notes.spun = true;
  if (shares_memory(running->mode)) move_clock_to(thread_time() + nanoseconds_in(reading(*duration)));
  return 0;
}
int sleep_by_clock(clockid_t /*clock*/, int flags, const timespec* time) {
  if ((flags & TIMER_ABSTIME) == 0) return sleep_for(time);
  begin_timed_wait();
  time_out(time);
  return 0;
}
template <long PerSecond>
int sleep_units(unsigned count) {
  const timespec duration{count / PerSecond, count % PerSecond * (second / PerSecond)};
  return sleep_for(&duration);
}

}  // namespace

void begin_timed_wait() { running->notes.excused_reader = std::exchange(running->state.clock_reader, 0); }

void time_out(const timespec* deadline) {
  if (deadline != nullptr) move_clock_to(nanoseconds_in(reading(*deadline)));
}

void add_clocks(Hooks& hooks) {
  hooks.add({{"clock_gettime", get_time},
             {"timespec_get", get_c_time},
             {"gettimeofday", get_time_of_day},
             {"time", get_seconds},
             {"clock", read_clock},
             {"_ZNSt6chrono3_V212steady_clock3nowEv", read_clock},
             {"_ZNSt6chrono3_V212system_clock3nowEv", read_clock},
             {"nanosleep", sleep_for},
             {"thrd_sleep", sleep_for},
             {"clock_nanosleep", sleep_by_clock},
             {"sleep", sleep_units<1>},
             {"usleep", sleep_units<1'000'000>}});
}

}  // namespace turnstile::runtime
