// Turns whatever goes wrong on a fiber into a Fault: a signal, an uncaught exception, or running too long.
#pragma once

#include <chrono>
#include <csignal>
#include <ctime>
#include <exception>
#include <utility>
#include <vector>

#include "support/pages.hpp"

namespace turnstile::runtime {

/// Installs the handlers for the calling thread, for its own lifetime.
class Signals {
 public:
  /// Of the thread's processor time. Each takes one from Control::ticks_left.
  static constexpr std::chrono::milliseconds tick{10};

  Signals();
  Signals(const Signals&) = delete;
  Signals& operator=(const Signals&) = delete;
  ~Signals();

  /// Sets the handlers and starts the timer. A Child has neither, and calls this again.
  void arm();

 private:
  Pages stack_;
  stack_t old_stack_{};
  std::vector<std::pair<int, struct sigaction>> old_actions_;
  std::terminate_handler old_terminate_;
  timer_t timer_{};
};

}  // namespace turnstile::runtime
