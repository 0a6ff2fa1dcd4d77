// The lives of locals and thread_locals. Each name ends in its result.
#include <pthread.h>

#include <atomic>
#include <cassert>
#include <condition_variable>
#include <mutex>
#include <stdexcept>
#include <thread>

#include "body.hpp"

namespace {

#define LIFE(body, result)                                                                  \
  void body(bool);                                                                          \
  TURNSTILE_REGISTER((turnstile::seam::describe_test<Body<body, true>>(#body "/" result))); \
  void body(bool)

/// Hands `pointer` to a thread that uses it only when this ends, so that the two are ordered.
struct Later {
  Later() = default;
  Later(const Later&) = delete;
  ~Later() {
    std::thread([this] { *pointer = 1; }).join();
  }
  int* pointer = nullptr;
};

LIFE(block_ends_first, "crash") {
  Later later;
  {
    int job = 0;
    later.pointer = &job;
  }
}
LIFE(block_ends_last, "verified") {
  {
    int job = 0;
    Later later;
    later.pointer = &job;
  }
}
LIFE(left_by_break, "data-race") {
  std::jthread worker;
  for (;;) {
    int job = 0;
    worker = std::jthread([&job] { job = 1; });
    break;
  }
}
LIFE(left_by_exception, "data-race") {
  std::jthread worker;
  try {
    std::atomic<int> job{0};
    worker = std::jthread([&job] { job = 1; });
    throw std::runtime_error("");
  } catch (const std::exception&) {
    assert(worker.joinable());
  }
}
LIFE(loop_variable, "data-race") {
  std::jthread workers[2];
  for (std::jthread& worker : workers) {
    std::atomic<int> job{0};
    worker = std::jthread([&job] { ++job; });
  }
}
LIFE(parameter, "data-race") {
  struct Wide {
    long parts[4];
  };
  const auto begin = [](Wide wide) { return std::jthread([&wide] { wide.parts[2] = 1; }); };
  const std::jthread worker = begin({});
}
LIFE(over_aligned, "data-race") {
  std::jthread worker;
  {
    alignas(128) int job = 0;
    worker = std::jthread([&job] { job = 1; });
  }
}
LIFE(joined_by_destructors, "verified") {
  for (int round = 0; round < 2; ++round) {
    int jobs[2]{};
    std::condition_variable unused;
    const std::jthread workers[]{std::jthread([&] { jobs[0] = 1; }), std::jthread([&] { jobs[1] = 1; })};
  }
}
LIFE(joined_by_kept_temporary, "verified") {
  {
    int job = 0;
    [[maybe_unused]] const auto& worker = std::jthread([&job] { job = 1; });
  }
}
LIFE(joined_while_unwinding, "verified") {
  try {
    int job = 0;
    const std::jthread worker([&job] { job = 1; });
    throw std::runtime_error("");
  } catch (const std::exception& error) {
    assert(*error.what() == '\0');
  }
}
LIFE(counter_beside_shared_flag, "verified") {
  struct alignas(8) {
    std::atomic<bool> done;
    int tries;
  } both{};
  const std::jthread worker([&both] { both.done = true; });
  while (!both.done) both.tries += both.tries < 3 ? 1 : 0;
}
LIFE(local_of_ended_thread, "crash") {
  Later later;
  std::thread([&later] {
    int job = 0;
    later.pointer = &job;
  }).join();
}
LIFE(thread_local_of_ended_thread, "crash") {
  static thread_local int own;
  Later later;
  std::thread([&later] { later.pointer = &own; }).join();
}

}  // namespace
