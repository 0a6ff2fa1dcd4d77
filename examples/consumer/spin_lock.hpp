#pragma once

#include <turnstile/atomic.hpp>

class SpinLock {
 public:
  explicit SpinLock(int /*processes*/) {}

  void lock(int /*self*/) {
    while (held_.test_and_set(std::memory_order_acquire)) turnstile::spin();
  }

  void unlock(int /*self*/) { held_.clear(std::memory_order_release); }

 private:
  turnstile::atomic_flag held_;
};
