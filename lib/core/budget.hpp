#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <optional>
#include <stdexcept>

#include "core/crew.hpp"
#include "core/settings.hpp"

namespace turnstile {

/// Time or memory ran out, or the run was interrupted.
class Stopped : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// What a running case and its supervisor tell each other. It may live in memory shared between processes.
struct Progress {
  std::atomic<std::uint64_t> states{0};
  std::atomic<std::uint64_t> executions{0};
  std::atomic<std::uint64_t> expected_executions{0};  // An estimate of the total, if there is one.
  std::atomic<std::uint64_t> resident_bytes{0};
  std::atomic<unsigned> running{1};  // Cases that share the cores and the memory.
  std::atomic<bool> interrupted{false};
};

class Budget {
 public:
  Budget(const Settings& settings, Progress& progress);

  /// Throws Stopped when the budget is spent. Cheap enough for every few microseconds, from any thread.
  void check();

  /// Throws Stopped if so many more bytes would break the memory limit.
  void reserve(std::uint64_t bytes);

  [[nodiscard]] Progress& progress() { return progress_; }
  /// The ranks that share this case, if it is spread over machines. Every one of them runs the same code.
  [[nodiscard]] Crew* crew() const { return crew_; }
  void set_crew(Crew* crew) { crew_ = crew != nullptr && crew->size() > 1 ? crew : nullptr; }
  /// What follows cannot be spread, so the leader goes on by itself. Throws Stopped in the others.
  void go_alone(const char* why);
  [[nodiscard]] const std::string& why_alone() const { return why_alone_; }
  [[nodiscard]] unsigned max_jobs() const { return jobs_; }
  /// This case's share of the jobs right now.
  [[nodiscard]] unsigned jobs() const;
  [[nodiscard]] double seconds() const;

 private:
  Progress& progress_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::optional<double> timeout_;
  std::uint64_t memory_;
  unsigned jobs_;
  Crew* crew_ = nullptr;
  std::string why_alone_;
  std::atomic<double> next_look_{0};
};

}  // namespace turnstile
