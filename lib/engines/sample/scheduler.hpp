// Chooses which thread moves next, at random or by priority (PCT: Burckhardt et al., ASPLOS 2010).
//
// PCT runs the thread of highest priority, and at a few random steps sends the running thread to the back. It
// finds a fault that needs d such switches with a probability that depends on d and not on the run's length.
// A busy wait would hold the processor for ever, so a thread that has run for long also goes to the back.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "core/action.hpp"
#include "support/hash.hpp"

namespace turnstile::sample {

class ThreadScheduler {
 public:
  explicit ThreadScheduler(Random& random) : random_(random) {}

  /// `length` is a guess at the number of steps.
  void begin(ThreadId threads, bool by_priority, std::size_t length) {
    by_priority_ = by_priority;
    order_.resize(threads);
    for (ThreadId thread = 0; thread < threads; ++thread) {
      order_[thread] = thread;
      std::swap(order_[thread], order_[random_.below(thread + 1)]);
    }
    ready_ = threads;
    streak_ = 0;
    longest_streak_ = 16 + (8 * threads);
    mean_gap_ = std::max<std::size_t>(2, 2 * length / (1 + random_.below(5)));
    gap_ = random_.below(mean_gap_);
  }

  /// None if every thread is parked or gone.
  ThreadId choose() {
    if (ready_ == 0) return none;
    if (!by_priority_) {
      current_ = random_.below(ready_);
      return order_[current_];
    }
    current_ = 0;
    if (gap_-- == 0 || ++streak_ > longest_streak_) {
      std::rotate(order_.begin(), order_.begin() + 1, order_.begin() + ready_);
      gap_ = random_.below(mean_gap_);
      streak_ = 0;
    }
    return order_[0];
  }

  /// The chosen thread can do nothing new until memory changes.
  void park() {
    for (std::uint32_t i = current_; i + 1 < ready_; ++i) std::swap(order_[i], order_[i + 1]);
    --ready_;
    streak_ = 0;
  }

  void unpark_all() { ready_ = static_cast<std::uint32_t>(order_.size()); }

  /// The chosen thread has ended.
  void remove() {
    order_.erase(order_.begin() + current_);
    --ready_;
    streak_ = 0;
  }

 private:
  Random& random_;
  std::vector<ThreadId> order_;  // Those that are ready, by priority, then those that are parked.
  std::uint32_t ready_ = 0;
  std::uint32_t current_ = 0;
  bool by_priority_ = false;
  std::uint32_t streak_ = 0;
  std::uint32_t longest_streak_ = 0;
  std::size_t mean_gap_ = 0;
  std::uint32_t gap_ = 0;
};

}  // namespace turnstile::sample
