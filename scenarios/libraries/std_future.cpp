// std::promise and std::future. Misuse: reading the payload before waiting.
#include <cassert>
#include <future>
#include <thread>

int main() {
  std::promise<void> promise;
  std::future<void> future{promise.get_future()};
  int data{0};
  std::thread t0([&] {
    data = 42;
    promise.set_value();
  });
  std::thread t1([&] {
#ifdef MISUSE
    assert(data == 42);
    future.get();
#else
    future.get();
    assert(data == 42);
#endif
  });
  t0.join();
  t1.join();
}
