#include "core/budget.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/host.hpp"

namespace turnstile {

Budget::Budget(const Settings& settings, Progress& progress)
    : progress_(progress),
      timeout_(settings.timeout),
      memory_(settings.memory ? *settings.memory : available_memory() / 10 * 9),
      jobs_(settings.jobs ? static_cast<unsigned>(*settings.jobs) : available_cores()) {}

void Budget::go_alone(const char* why) {
  if (crew_ == nullptr) return;
  if (crew_->rank() != 0) throw Stopped(why);
  crew_ = nullptr;
  why_alone_ = why;
}

void Budget::check() {
  if (progress_.interrupted.load(std::memory_order_relaxed)) throw Stopped("the run was interrupted");
  const double now = seconds();
  if (timeout_ && now > *timeout_) throw Stopped(fmt::format("the timeout of {} s ran out", *timeout_));
  if (now < next_look_.load(std::memory_order_relaxed)) return;
  next_look_.store(now + 0.005, std::memory_order_relaxed);
  reserve(0);
}

void Budget::reserve(std::uint64_t bytes) {
  const std::uint64_t resident = resident_memory();
  progress_.resident_bytes = resident;
  const unsigned sharers = std::max(1U, progress_.running.load());
  if (resident + bytes <= memory_ / sharers) return;
  throw Stopped(fmt::format("the memory limit of {}{} was reached", format_bytes(memory_),
                            sharers > 1 ? fmt::format(", shared by {} cases,", sharers) : ""));
}

unsigned Budget::jobs() const { return std::max(1U, jobs_ / std::max(1U, progress_.running.load())); }

double Budget::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

}  // namespace turnstile
