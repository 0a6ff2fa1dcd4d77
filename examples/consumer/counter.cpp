// One of the paper's locks in an ordinary program.

#include <mutex>
#include <thread>
#include <turnstile/locks/asymmetric.hpp>

int main() {
  turnstile::locks::AsymmetricTuned lock(2);
  const std::jthread coordinator = turnstile::locks::start_coordinator(lock);
  int counter = 0;
  const auto count = [&](int self) {
    auto handle = lock.handle(self);
    for (int i = 0; i < 1000; ++i) {
      const std::scoped_lock guard(handle);
      ++counter;
    }
  };
  std::thread other(count, 1);
  count(0);
  other.join();
  return counter == 2000 ? 0 : 1;
}
