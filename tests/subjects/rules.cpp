// The rules of the primitives and of time. Each case verifies, and gives the result in its name if `breaks`.
#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

#include <array>
#include <cassert>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <semaphore>
#include <shared_mutex>

#include "body.hpp"

namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

#define RULE(body, result)                                                                  \
  void body(bool breaks);                                                                   \
  TURNSTILE_REGISTER((turnstile::seam::describe_test<Body<body, false>>(#body)));           \
  TURNSTILE_REGISTER((turnstile::seam::describe_test<Body<body, true>>(#body "/" result))); \
  void body(bool breaks)

RULE(relock, "crash") {
  std::mutex m;
  m.lock();
  if (!breaks) m.unlock();
  if (m.try_lock()) m.unlock();
}
RULE(share_twice, "crash") {
  std::shared_mutex m;
  std::shared_mutex other;
  const std::shared_lock first(m);
  const std::shared_lock second(breaks ? m : other);
}
RULE(end_holding, "crash") {
  std::mutex m;
  together([&] { breaks ? m.lock() : (void)pthread_mutex_lock(m.native_handle()); });
}
RULE(unheld_recursive, "crash") {
  std::recursive_mutex m;
  breaks ? m.unlock() : (void)pthread_mutex_unlock(m.native_handle());
}
RULE(init_held, "crash") {
  pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
  breaks ? pthread_mutex_lock(&m) : pthread_mutex_destroy(&m);
  pthread_mutex_init(&m, nullptr);
}
RULE(untimed_c_mutex, "crash") {
  mtx_t m;
  const timespec past{};
  (void)mtx_init(&m, breaks ? mtx_plain : mtx_timed);
  (void)mtx_timedlock(&m, &past);
}
RULE(destroyed_rwlock, "crash") {
  pthread_rwlock_t l = PTHREAD_RWLOCK_INITIALIZER;
  if (breaks) pthread_rwlock_destroy(&l);
  pthread_rwlock_rdlock(&l);
}
RULE(destroyed_spin_lock, "crash") {
  pthread_spinlock_t l{};
  pthread_spin_init(&l, 0);
  pthread_spin_destroy(&l);
  if (!breaks) pthread_spin_init(&l, 0);
  pthread_spin_lock(&l);
}
RULE(destroyed_semaphore, "crash") {
  sem_t s;
  sem_init(&s, 0, 0);
  if (breaks) sem_destroy(&s);
  sem_post(&s);
}
RULE(destroyed_condition, "crash") {
  pthread_cond_t c = PTHREAD_COND_INITIALIZER;
  if (breaks) pthread_cond_destroy(&c);
  pthread_cond_signal(&c);
}
RULE(deleted_key, "crash") {
  pthread_key_t key = 0;
  pthread_key_create(&key, nullptr);
  if (breaks) pthread_key_delete(key);
  pthread_setspecific(key, &key);
}
RULE(destroy_awaited, "crash") {
  pthread_cond_t c = PTHREAD_COND_INITIALIZER;
  std::mutex m;
  bool is_gone = false;
  together(
      [&] {
        const std::scoped_lock guard(m);
        while (!is_gone) pthread_cond_wait(&c, m.native_handle());
      },
      [&] {
        const std::scoped_lock guard(m);
        is_gone = true;
        if (!breaks) pthread_cond_broadcast(&c);
        pthread_cond_destroy(&c);
      });
}
RULE(condition_being_left, "data-race") {
  pthread_cond_t c = PTHREAD_COND_INITIALIZER;
  std::mutex m;
  bool is_done = false;
  together(
      [&] {
        const std::scoped_lock guard(m);
        while (!is_done) pthread_cond_wait(&c, m.native_handle());
      },
      [&] {
        const std::scoped_lock guard(m);
        is_done = true;
        pthread_cond_broadcast(&c);
        if (!breaks) pthread_cond_destroy(&c);
        pthread_cond_init(&c, nullptr);
      });
}
RULE(renewed_barrier, "hang") {
  pthread_barrier_t b;
  pthread_barrier_init(&b, nullptr, 2);
  together([&] { pthread_barrier_wait(&b); },
           [&] {
             pthread_barrier_wait(&b);
             pthread_barrier_destroy(&b);
             pthread_barrier_init(&b, nullptr, breaks ? 2 : 1);
             pthread_barrier_wait(&b);
           });
}
RULE(barrier_being_left, "data-race") {
  pthread_barrier_t b;
  pthread_barrier_init(&b, nullptr, 2);
  together([&] { pthread_barrier_wait(&b); },
           [&] {
             pthread_barrier_wait(&b);
             if (!breaks) pthread_barrier_destroy(&b);
             pthread_barrier_init(&b, nullptr, 2);
           });
}
RULE(neighbouring_futexes, "assertion") {
  alignas(8) int words[2]{};
  const auto wake = [](int* word) { assert(syscall(SYS_futex, word, FUTEX_WAKE, 1, 0, 0, 0) == 0); };
  const timespec brief{0, 1};
  together([&] { wake(&words[0]); },
           [&] { syscall(SYS_futex, &words[breaks ? 0 : 1], FUTEX_WAIT, 0, &brief, 0, 0); });
}
RULE(wrong_clock, "hang") {
  sem_t s;
  sem_init(&s, 0, 0);
  timespec t{};
  clock_gettime(CLOCK_REALTIME, &t);
  t.tv_sec += 1;
  sem_clockwait(&s, breaks ? CLOCK_MONOTONIC : CLOCK_REALTIME, &t);
}
RULE(negative_nanoseconds, "assertion") {
  sem_t s;
  sem_init(&s, 0, 1);
  timespec t{};
  clock_gettime(CLOCK_REALTIME, &t);
  t.tv_nsec += breaks ? -5 : 5;
  if (t.tv_nsec >= 1'000'000'000) {
    ++t.tv_sec;
    t.tv_nsec -= 1'000'000'000;
  }
  assert(sem_timedwait(&s, &t) == 0);
}
RULE(overwritten_spin_lock, "crash") {
  pthread_spinlock_t l{};
  pthread_spin_init(&l, 0);
  if (breaks) l = 1 << 8;
  pthread_spin_lock(&l);
}
RULE(nanoseconds_in_range, "assertion") {
  sem_t s;
  sem_init(&s, 0, breaks ? 1 : 0);
  timespec t{};
  clock_gettime(CLOCK_REALTIME, &t);
  t.tv_nsec += 1000;
  assert(sem_timedwait(&s, &t) != 0);
}
RULE(fraction_of_a_nanosecond, "assertion") {
  std::mutex m;
  std::unique_lock guard(m);
  std::condition_variable().wait_until(guard, Clock::now() + 1.0s / 30, [] { return false; });
  assert(!breaks);
}
RULE(overflowing_time_out, "assertion") {
  assert(std::binary_semaphore(breaks ? 0 : 1).try_acquire_for(std::chrono::milliseconds::max()));
}
RULE(first_lock_first, "assertion") {
  std::array<std::mutex, 2> m;
  m[0].lock();
  std::thread other([&] { const std::scoped_lock both(m[1], m[0]); });
  assert(!breaks || std::unique_lock(m[1], std::try_to_lock));
  m[0].unlock();
  other.join();
}
RULE(watched_retry, "no-violation-found") {
  std::mutex a;
  std::mutex b;
  together([&] { const std::scoped_lock both(a, b); }, [&] { const std::scoped_lock both(b, a); });
  if (breaks && a.try_lock()) a.unlock();
}
RULE(aligned_ids, "assertion") { assert(!breaks || pthread_self() % 64 != 0); }
RULE(own_wait_beside_another, "no-violation-found") {
  struct Own {
    static void wait_until(Clock::time_point /*deadline*/) {}
  };
  if (!breaks) return;
  const auto deadline = Clock::now() + 1s;
  Own::wait_until(deadline), std::this_thread::sleep_until(deadline);
}
RULE(deadline_in_a_loop, "no-violation-found") {
  std::mutex m;
  std::condition_variable changed;
  bool ready = false;
  together(
      [&] {
        const std::scoped_lock guard(m);
        ready = true;
      },
      [&] {
        std::unique_lock guard(m);
        while (!ready) changed.wait_until(guard, Clock::now() + 1s);
      });
  if (breaks) std::invoke(Clock::now);
}
RULE(own_wait, "no-violation-found") {
  struct Own {
    static void sleep_until(Clock::time_point /*deadline*/) {}
  };
  if (breaks) Own::sleep_until(Clock::now() + 1s);
  const auto deadline = Clock::now() + 1s;
  std::this_thread::sleep_until(deadline);
}
RULE(waits_take_time, "no-violation-found") {
  const auto wait = [] {
    std::this_thread::sleep_for(1s);
    std::this_thread::sleep_until(Clock::now() + 1s);
    assert(!std::binary_semaphore(0).try_acquire_for(1s));
    std::mutex m;
    std::unique_lock guard(m);
    std::condition_variable().wait_for(guard, 1s, [] { return false; });
  };
  const auto start = breaks ? Clock::now() : Clock::time_point();
  together(wait);
  if (breaks) assert(Clock::now() - start >= 4s);
}

}  // namespace
