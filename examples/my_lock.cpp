// Peterson's lock, with a slip. docs/tutorial.md finds it, fixes it and tunes the orders.

#include <turnstile/turnstile.hpp>

class MyLock {
 public:
  static constexpr int max_processes = 2;

  explicit MyLock(int /*processes*/) {}

  void lock(int self) {
    const int other = 1 - self;
    victim_.store(self);
    wants_[self].store(true);
    while (wants_[other].load() && victim_.load() == self) turnstile::spin();
  }

  void unlock(int self) { wants_[self].store(false); }

 private:
  turnstile::atomic<bool> wants_[2]{};
  turnstile::atomic<int> victim_{0};
};

TURNSTILE_LOCK(MyLock, "my-lock");
