// expect: data-race
// The fast path of double-checked locking loads the pointer relaxed, so it can use an object that is not yet
// built.
#include <atomic>
#include <cassert>
#include <mutex>
#include <thread>

struct Config {
  int limit;
};
std::mutex mutex;
std::atomic<Config*> instance{nullptr};

Config* get() {
#ifdef FIXED
  Config* config = instance.load(std::memory_order_acquire);
#else
  Config* config = instance.load(std::memory_order_relaxed);
#endif
  if (config != nullptr) return config;
  std::lock_guard guard(mutex);
  config = instance.load(std::memory_order_relaxed);
  if (config == nullptr) {
    config = new Config{8};
    instance.store(config, std::memory_order_release);
  }
  return config;
}

void t0() { assert(get()->limit == 8); }
void t1() { assert(get()->limit == 8); }
void finish() { delete instance.load(); }

int main() {
  std::thread a(t0), b(t1);
  a.join();
  b.join();
  finish();
}
