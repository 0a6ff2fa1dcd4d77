// A sequence lock: process 0 writes a pair, and the others read it without writing anything.

#include <turnstile/turnstile.hpp>

template <bool ReaderFences>
class Seqlock {
 public:
  static constexpr int min_processes = 2;

  explicit Seqlock(int /*processes*/) {}

  void run(int self) {
    if (self != 0) {
      read();
      return;
    }
    write(1);
    write(2);
  }

 private:
  void write(int value) {
    const unsigned version = version_.load(std::memory_order_relaxed);
    version_.store(version + 1, std::memory_order_relaxed);
    turnstile::atomic_thread_fence(std::memory_order_release);
    left_.store(value, std::memory_order_relaxed);
    right_.store(value, std::memory_order_relaxed);
    version_.store(version + 2, std::memory_order_release);
  }

  void read() {
    for (;; turnstile::spin()) {
      const unsigned before = version_.load(std::memory_order_acquire);
      const int left = left_.load(std::memory_order_relaxed);
      const int right = right_.load(std::memory_order_relaxed);
      if (ReaderFences) turnstile::atomic_thread_fence(std::memory_order_acquire);
      if (version_.load(std::memory_order_relaxed) != before || before % 2 != 0) continue;
      TURNSTILE_ASSERT(left == right);
      return;
    }
  }

  turnstile::atomic<unsigned> version_{0};
  turnstile::atomic<int> left_{0};
  turnstile::atomic<int> right_{0};
};

TURNSTILE_TEST(Seqlock<true>, "seqlock");
// Without the fence the second look at the version can be older than the data.
TURNSTILE_TEST(Seqlock<false>, "seqlock-no-fence");
