// The lives of locals and thread_locals. Each name ends in its result.
#include <pthread.h>

#include <atomic>
#include <cassert>
#include <condition_variable>
#include <cstdlib>
#include <mutex>
#include <stdexcept>
#include <string>
#include <thread>

#include "body.hpp"

namespace {

#define LIFE(body, result)                                                                  \
  void body(bool);                                                                          \
  TURNSTILE_REGISTER((turnstile::seam::describe_test<Body<body, true>>(#body "/" result))); \
  void body(bool)

/// Hands `pointer` to a thread that uses it only when this ends, so that the two are ordered.
struct Later {
  explicit Later(int* given = nullptr) : pointer(given) {}
  Later(const Later&) = delete;
  ~Later() {
    std::thread([this] { *pointer = 1; }).join();
  }
  int* pointer;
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
    const Later later{&job};
    throw std::runtime_error("");
  } catch (const std::exception& error) {
    assert(*error.what() == '\0');
  }
}
LIFE(joined_by_list, "verified") {
  {
    int job = 0;
    [[maybe_unused]] const std::initializer_list<Later> all{Later(&job)};
  }
}
template <class Work>
std::thread start_by_reference(const Work& work) {
  return std::thread(std::cref(work));
}
LIFE(temporary_ends_with_statement, "data-race") {
  std::thread worker([](const char* name) { assert(*name == 'w'); }, std::string("worker").c_str());
  worker.join();
}
LIFE(temporary_lasts_its_statement, "verified") {
  int job = 0;
  start_by_reference([&job] {
    job = 1;
    job = 2;
  }).join();
}
LIFE(temporary_ends_with_condition, "data-race") {
  std::thread worker;
  const auto begin = [&worker](const int& job) {
    return (worker = std::thread([&job] { assert(job == 2); })).joinable();
  };
  if (!begin(1 + 1)) {
    return;
  }
  worker.join();
}
LIFE(temporary_after_another_statement, "verified") {
  const auto use = [](const int& job) { std::thread([&job] { assert(job == 2); }).join(); };
  [[maybe_unused]] int before = 0;
  use(1 + 1);
}
LIFE(binding_lasts_its_block, "verified") {
  const auto begin = [](const int& job) { return std::thread([&job] { assert(job == 2); }); };
  const auto [first, second] = std::div(7, 5);
  std::thread worker = begin(second);
  worker.join();
}
LIFE(kept_temporary_ends_with_block, "data-race") {
  std::jthread worker;
  {
    const int& job = 1 + 1;
    worker = std::jthread([&job] { assert(job == 2); });
  }
}
LIFE(kept_temporary_lasts_its_block, "verified") {
  const int& job = 1 + 1;
  std::thread worker([&job] { assert(job == 2); });
  worker.join();
}
LIFE(reference_does_not_revive, "data-race") {
  std::thread worker;
  {
    std::thread& same = worker;
    int job = 0;
    same = std::thread([&job] { job = 1; });
  }
  worker.join();
}
LIFE(lap_ends_block, "crash") {
  static std::atomic<bool> ready;
  const auto poll = [] { return ready.load(); };
  const auto use = [](int* job) { const Later later(job); };
  const std::jthread setter([] { ready = true; });
  int* pointer = nullptr;
  {
    int job = 0;
    pointer = &job;
    if (poll()) {
      use(pointer);
      return;
    }
  }
  while (!poll()) {
  }
  use(pointer);
}
LIFE(poll_over_dead_locals, "verified") {
  static std::mutex mutex;
  static int flag;
  [] {
    int job = 0;
    const Later later(&job);
  }();
  const auto poll = [] {
    const std::scoped_lock guard(mutex);
    const int seen[8]{flag};
    return seen[0];
  };
  std::thread setter([] {
    const std::scoped_lock guard(mutex);
    flag = 1;
  });
  while (poll() == 0) {
  }
  setter.join();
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
