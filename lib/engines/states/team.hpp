// Threads that do one short job after another, together with the caller.
#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace turnstile::states {

class Team {
 public:
  using Job = std::function<void(unsigned member)>;

  Team() = default;
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  ~Team();

  /// Runs `job` as members 0 to `size` - 1, waits for all, and rethrows the first exception.
  void run(unsigned size, const Job& job);

 private:
  void serve(unsigned member, unsigned seen);
  void attempt(unsigned member);

  const Job* job_ = nullptr;
  unsigned size_ = 0;
  std::atomic<unsigned> round_{0};
  std::atomic<unsigned> working_{0};
  std::mutex mutex_;
  std::exception_ptr error_;
  std::vector<std::jthread> helpers_;
};

}  // namespace turnstile::states
