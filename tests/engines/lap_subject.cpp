// Every way to combine a loop, a loop within it, an access that only their laps make, and a rival access.
#include <atomic>
#include <mutex>
#include <turnstile/turnstile.hpp>
#include <utility>

#include "engines/random_subject.hpp"

namespace turnstile::testing {
namespace {

enum class Outer : std::uint8_t { once, handing, reloading, validating, locking, counted, ways };
enum class Inner : std::uint8_t { none, waiting, waiting_at_first, after_failure, ways };
enum class Touching : std::uint8_t { read, write, load, store, rewrite, locked_read, locked_write, ways };
enum class Rival : std::uint8_t { at_once, dependent, dependent_winner, ordered, ways };

struct Combination {
  Outer outer;
  Inner inner;
  Touching in_lap;
  Touching by_rival;
  Rival rival;
};
Combination combination;

class Combined {
 public:
  explicit Combined(int /*processes*/) {}

  void run(int self) {
    if (self == 0) {
      loop();
      done_.store(1, combination.rival == Rival::ordered ? std::memory_order_release : relaxed);
      return;
    }
    int zero = 0;
    const bool won = word_.compare_exchange_strong(zero, 1, relaxed);
    go_.store(1, relaxed);
    if (won && combination.outer == Outer::locking) word_.store(0, relaxed);
    if (combination.rival == Rival::dependent_winner && !won) return;
    while (combination.rival != Rival::at_once && done_.load(std::memory_order_acquire) == 0) spin();
    touch(combination.by_rival);
  }

 private:
  static constexpr auto relaxed = std::memory_order_relaxed;

  void touch(Touching how) {
    std::unique_lock guard(mutex_, std::defer_lock);
    if (how >= Touching::locked_read) guard.lock();
    volatile int& plain = data_;
    if (how == Touching::read || how == Touching::locked_read) (void)+plain;
    if (how == Touching::write || how == Touching::locked_write) plain = 0;
    if (how == Touching::load) (void)std::atomic_ref(data_).load(relaxed);
    if (how == Touching::store) std::atomic_ref(data_).store(0, relaxed);
    if (how == Touching::rewrite) std::atomic_ref(data_).fetch_or(0, relaxed);
  }

  void wait() {
    while (go_.load(relaxed) == 0) touch(combination.in_lap);
  }
  void before_try(int seen) {
    if (combination.inner == Inner::waiting || (combination.inner == Inner::waiting_at_first && seen == 0))
      wait();
  }
  void after_failure() {
    if (combination.inner == Inner::none) touch(combination.in_lap);
    if (combination.inner == Inner::after_failure) wait();
  }

  /// `seen` is what the last try found.
  bool attempt(int& seen) {
    if (combination.outer == Outer::reloading) seen = word_.load(relaxed);
    before_try(seen);
    const int before = seen;
    switch (combination.outer) {
      case Outer::once: return true;
      case Outer::validating: return (seen = word_.load(relaxed)) == before;
      case Outer::locking: return word_.exchange(1, relaxed) == 0;
      default: return word_.compare_exchange_weak(seen, 5, relaxed);
    }
  }

  void loop() {
    int seen = combination.outer == Outer::reloading ? 0 : word_.load(relaxed);
    for (int left = 2; left > 0 && !attempt(seen); left -= combination.outer == Outer::counted ? 1 : 0)
      after_failure();
  }

  std::atomic<int> word_{0};
  std::atomic<int> go_{0};
  std::atomic<int> done_{0};
  std::mutex mutex_;
  int data_ = 0;
};

}  // namespace

std::optional<seam::Subject> combined_laps(unsigned index) {
  const auto next = [&]<class Choice>(Choice ways) {
    const auto count = static_cast<unsigned>(ways);
    return static_cast<Choice>(std::exchange(index, index / count) % count);
  };
  combination = {next(Outer::ways), next(Inner::ways), next(Touching::ways), next(Touching::ways),
                 next(Rival::ways)};
  return index == 0 ? std::optional(seam::describe_test<Combined>("combined")) : std::nullopt;
}

}  // namespace turnstile::testing
