// A lock whose waiters sleep, and which skips the notification when nobody waits.

#include <cstdint>
#include <turnstile/turnstile.hpp>

template <bool AssumesMoreSleepers>
class SleepingLock {
 public:
  explicit SleepingLock(int /*processes*/) {
    turnstile::name(state_, "state",
                    {{State::open, "OPEN"}, {State::held, "HELD"}, {State::contended, "CONTENDED"}});
  }

  void lock(int /*self*/) {
    if (take(State::held)) return;
    while (state_.exchange(State::contended, std::memory_order_acquire) != State::open) {
      state_.wait(State::contended, std::memory_order_relaxed);
      if (!AssumesMoreSleepers && take(State::held)) return;
    }
  }

  void unlock(int /*self*/) {
    if (state_.exchange(State::open, std::memory_order_release) == State::contended) state_.notify_one();
  }

 private:
  enum class State : std::uint8_t { open, held, contended };

  bool take(State mark) {
    State expected = State::open;
    return state_.compare_exchange_strong(expected, mark, std::memory_order_acquire);
  }

  turnstile::atomic<State> state_{State::open};
};

TURNSTILE_LOCK(SleepingLock<true>, "sleeping-lock");
// A woken process that takes the lock as merely HELD forgets the other sleepers.
TURNSTILE_LOCK(SleepingLock<false>, "sleeping-lock-lost-wakeup");
