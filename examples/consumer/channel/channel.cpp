#include "channel.hpp"

void Channel::send(int value) {
  value_ = value;
  is_full_.store(true, std::memory_order_release);
  is_full_.notify_all();
}

int Channel::receive() const {
  is_full_.wait(false, std::memory_order_acquire);
  return value_;
}
