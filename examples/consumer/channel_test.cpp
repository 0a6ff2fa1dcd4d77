// An ordinary program, which turnstile_add_test checks at several sizes.
#include "channel/channel.hpp"

#include <cassert>
#include <thread>
#include <vector>

int main() {
  Channel channel;
  std::vector<std::jthread> receivers;
  for (int i = 1; i < TURNSTILE_PROCESSES; ++i)
    receivers.emplace_back([&] { assert(channel.receive() == 7); });
  channel.send(7);
}
