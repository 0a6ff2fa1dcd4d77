// std::atomic<std::shared_ptr>. Misuse: the object is filled after it was published.
#include <atomic>
#include <cassert>
#include <memory>
#include <thread>

int main() {
  std::atomic<std::shared_ptr<int>> slot{std::make_shared<int>(1)};
  std::thread t0([&] {
    auto fresh = std::make_shared<int>(0);
#ifdef MISUSE
    slot.store(fresh);
    *fresh = 2;
#else
    *fresh = 2;
    slot.store(fresh);
#endif
  });
  std::thread t1([&] {
    const auto seen = slot.load();
    assert(*seen > 0);
  });
  t0.join();
  t1.join();
}
