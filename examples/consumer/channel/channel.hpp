#pragma once

#include <atomic>

/// Carries one value from one thread to any number of others.
class Channel {
 public:
  void send(int value);
  [[nodiscard]] int receive() const;

 private:
  int value_ = 0;
  std::atomic<bool> is_full_{false};
};
