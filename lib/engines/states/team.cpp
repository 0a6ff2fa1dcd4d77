#include "engines/states/team.hpp"

#include <utility>

namespace turnstile::states {
namespace {

/// The wait between jobs is usually far shorter than going to sleep and being woken.
void await_change(const std::atomic<unsigned>& value, unsigned old) {
  for (int tries = 0; tries < 2000 && value.load(std::memory_order_relaxed) == old; ++tries)
    std::this_thread::yield();
  value.wait(old);
}

}  // namespace

Team::~Team() {
  job_ = nullptr;
  ++round_;
  round_.notify_all();
}

void Team::run(unsigned size, const Job& job) {
  if (size == 1) {
    job(0);
    return;
  }
  while (helpers_.size() + 1 < size)
    helpers_.emplace_back(&Team::serve, this, static_cast<unsigned>(helpers_.size() + 1), round_.load());
  job_ = &job;
  size_ = size;
  working_ = static_cast<unsigned>(helpers_.size());
  ++round_;
  round_.notify_all();
  attempt(0);
  for (unsigned left = working_; left != 0; left = working_) await_change(working_, left);
  if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
}

void Team::serve(unsigned member, unsigned seen) {
  for (;; ++seen) {
    await_change(round_, seen);
    if (job_ == nullptr) return;
    if (member < size_) attempt(member);
    --working_;
    working_.notify_one();
  }
}

void Team::attempt(unsigned member) {
  try {
    (*job_)(member);
  } catch (...) {
    const std::scoped_lock lock(mutex_);
    if (!error_) error_ = std::current_exception();
  }
}

}  // namespace turnstile::states
