// Runs jobs side by side, each in a process of its own, so that nothing that a subject does can reach the
// other cases or the report.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "core/budget.hpp"

namespace turnstile::runner {

struct Job {
  std::string name;
  Settings settings;  // For its limits.
  std::function<std::string(Budget&)> work;
  std::function<bool()> attend;  // For a job that runs alone: called in place of waiting. False ends the job.
};

struct JobEnd {
  enum class How : char { returned = 'r', rejected = 'e', stopped = 's', died = 'd' };

  How how = How::stopped;
  std::string text;  // What the job returned, or else the reason.
  std::uint64_t states = 0;
  std::uint64_t executions = 0;
  double seconds = 0;

  /// Throws Error or Stopped unless the job returned.
  [[nodiscard]] const std::string& value() const;
};

/// Calls `on_end` in the order of the jobs. After Ctrl-C the jobs that remain end as stopped.
void run_jobs(const std::vector<Job>& jobs, const std::function<void(std::size_t, const JobEnd&)>& on_end);

JobEnd run_job(Job job);

}  // namespace turnstile::runner
