// Each primitive is used twice: rightly, and with `misuse`. The second's name ends in what must be found.
#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

#include <atomic>
#include <barrier>
#include <cassert>
#include <condition_variable>
#include <cstring>
#include <future>
#include <latch>
#include <map>
#include <memory>
#include <mutex>
#include <semaphore>
#include <shared_mutex>
#include <string>
#include <thread>
#include <turnstile/turnstile.hpp>
#include <vector>

#include "body.hpp"

namespace {

using namespace std::chrono_literals;
constexpr auto relaxed = std::memory_order_relaxed;

/// `give` hands over data that `take` waits for. The misuse writes the data too late.
template <class Give, class Take>
void hand_over(bool misuse, Give give, Take take) {
  int data = 0;
  together(
      [&] {
        if (misuse) give();
        data = 1;
        if (!misuse) give();
      },
      [&] {
        take();
        assert(misuse || data == 1);
        ++data;
      });
}

/// The misuse lets one thread in without entering.
template <class Enter, class Leave>
void exclude(bool misuse, Enter enter, Leave leave) {
  int count = 0;
  const auto pass = [&] {
    enter();
    ++count;
    leave();
  };
  together(pass, [&] { misuse ? (void)++count : pass(); });
  assert(count == 2);
}

#define TOOL(body, kind)                                                                  \
  void body(bool misuse);                                                                 \
  TURNSTILE_REGISTER((turnstile::seam::describe_test<Body<body, false>>(#body)));         \
  TURNSTILE_REGISTER((turnstile::seam::describe_test<Body<body, true>>(#body "/" kind))); \
  void body(bool misuse)

TOOL(plain_mutex, "data-race") {
  std::mutex m;
  exclude(misuse, [&] { m.lock(); }, [&] { m.unlock(); });
}
TOOL(unheld_mutex, "crash") {
  std::mutex m;
  m.lock();
  misuse ? together([&] { m.unlock(); }) : m.unlock();
}
TOOL(recursive_mutex, "crash") {
  std::recursive_mutex m;
  exclude(
      false,
      [&] {
        m.lock();
        m.lock();
      },
      [&] {
        m.unlock();
        if (!misuse) m.unlock();
      });
}
TOOL(timed_mutex, "assertion") {
  std::timed_mutex m;
  exclude(
      false,
      [&] {
        while (!m.try_lock_for(1ms)) assert(!misuse);
      },
      [&] { m.unlock(); });
}
TOOL(shared_mutex, "data-race") {
  std::shared_mutex m;
  exclude(
      false, [&] { misuse ? m.lock_shared() : m.lock(); }, [&] { misuse ? m.unlock_shared() : m.unlock(); });
}
TOOL(shared_timed_mutex, "assertion") {
  std::shared_timed_mutex m;
  const auto read = [&] {
    const std::shared_lock guard(m, 1ms);
    assert(guard.owns_lock());
  };
  together(read, [&] { misuse ? (void)std::unique_lock(m) : read(); });
}
TOOL(two_locks, "hang") {
  std::mutex a;
  std::mutex b;
  const auto both = [&](std::mutex& first, std::mutex& second) {
    misuse ? (first.lock(), second.lock()) : std::lock(first, second);
    first.unlock();
    second.unlock();
  };
  together([&] { both(a, b); }, [&] { both(b, a); });
}
TOOL(spurious_wake_up, "assertion") {
  std::mutex m;
  std::condition_variable changed;
  bool ready = false;
  together(
      [&] {
        const std::scoped_lock guard(m);
        ready = true;
        changed.notify_one();
      },
      [&] {
        std::unique_lock guard(m);
        while (!ready) {
          changed.wait(guard);
          assert(ready || !misuse);
        }
      });
}
TOOL(notify_one_of_two, "hang") {
  std::mutex m;
  std::condition_variable changed;
  bool ready = false;
  const auto await = [&] {
    std::unique_lock guard(m);
    changed.wait(guard, [&] { return ready; });
  };
  together(await, await, [&] {
    const std::scoped_lock guard(m);
    ready = true;
    misuse ? changed.notify_one() : changed.notify_all();
  });
}
TOOL(timed_wait, "assertion") {
  std::mutex m;
  std::condition_variable changed;
  bool ready = false;
  together(
      [&] {
        const std::scoped_lock guard(m);
        ready = true;
        changed.notify_one();
      },
      [&] {
        std::unique_lock guard(m);
        while (!changed.wait_for(guard, 1h, [&] { return ready; })) assert(!misuse);
      });
}
TOOL(condition_variable_any, "hang") {
  std::mutex m;
  std::condition_variable_any changed;
  bool ready = false;
  together(
      [&] {
        const std::scoped_lock guard(m);
        ready = true;
        if (!misuse) changed.notify_all();
      },
      [&] {
        std::unique_lock guard(m);
        changed.wait(guard, [&] { return ready; });
      });
}
TOOL(semaphore, "data-race") {
  std::binary_semaphore s(0);
  hand_over(misuse, [&] { s.release(); }, [&] { s.acquire(); });
}
TOOL(timed_semaphore, "assertion") {
  std::counting_semaphore<2> s(0);
  hand_over(
      false, [&] { s.release(); },
      [&] {
        while (!s.try_acquire_for(1ms)) assert(!misuse);
      });
}
TOOL(latch, "data-race") {
  std::latch done(1);
  hand_over(misuse, [&] { done.count_down(); }, [&] { done.wait(); });
}
TOOL(barrier, "data-race") {
  std::barrier<> meeting(2);
  const auto meet = [&] { meeting.arrive_and_wait(); };
  hand_over(misuse, meet, meet);
}
TOOL(call_once, "data-race") {
  std::once_flag flags[2];
  int count = 0;
  together(
      [&] {
        std::call_once(flags[0], [&] { ++count; });
        assert(count > 0);
      },
      [&] { std::call_once(flags[misuse ? 1 : 0], [&] { ++count; }); });
}
TOOL(stop_token, "hang") {
  std::jthread worker([](const std::stop_token& stop) {
    while (!stop.stop_requested()) std::this_thread::yield();
  });
  if (misuse) worker.join();
}
TOOL(stop_callback, "data-race") {
  std::stop_source source;
  int calls = 0;
  together([&] { source.request_stop(); },
           [&] {
             {
               const std::stop_callback callback(source.get_token(), [&] { ++calls; });
               if (misuse) ++calls;
             }
             ++calls;
           });
}
TOOL(promise, "data-race") {
  std::promise<int> given;
  std::future<int> taken = given.get_future();
  hand_over(misuse, [&] { given.set_value(1); }, [&] { taken.get(); });
}
TOOL(broken_promise, "crash") {
  std::promise<int> given;
  std::future<int> taken = given.get_future();
  together([&] { const std::promise<int> dropped = std::move(given); });
  try {
    taken.get();
  } catch (const std::future_error&) {
    if (misuse) throw;
  }
}
TOOL(async, "data-race") {
  int data = 0;
  std::future<void> done = std::async(std::launch::async, [&] { data = 1; });
  if (misuse)
    done.wait_for(1ms);
  else
    done.wait();
  ++data;
}
TOOL(shared_ptr, "data-race") {
  auto first = std::make_shared<int>(1);
  auto second = first;
  const int* const raw = first.get();
  if (misuse) second.reset();
  together([&] { first.reset(); },
           [&] {
             assert(*raw == 1);
             second.reset();
           });
}
TOOL(weak_ptr, "crash") {
  auto owner = std::make_shared<int>(1);
  const std::weak_ptr weak = owner;
  together([&] { owner.reset(); },
           [&] {
             const auto locked = weak.lock();
             if (locked || misuse) assert(*locked == 1);
           });
}
TOOL(atomic_load_of_shared_ptr, "data-race") {
  auto slot = std::make_shared<int>(1);
  together([&] { std::atomic_store(&slot, std::make_shared<int>(2)); },
           [&] { assert(*(misuse ? slot : std::atomic_load(&slot)) > 0); });
}
TOOL(atomic_wait, "hang") {
  std::atomic<int> flag{0};
  hand_over(
      false,
      [&] {
        flag = 1;
        if (!misuse) flag.notify_one();
      },
      [&] { flag.wait(0); });
}
TOOL(atomic_ref, "data-race") {
  int flag = 0;
  hand_over(
      false, [&] { std::atomic_ref(flag).store(1, misuse ? relaxed : std::memory_order_release); },
      [&] {
        while (std::atomic_ref(flag).load() == 0) turnstile::spin();
      });
}
TOOL(sync_built_ins, "data-race") {
  int word = 0;
  exclude(
      misuse,
      [&] {
        while (__sync_lock_test_and_set(&word, 1) != 0) turnstile::spin();
      },
      [&] { __sync_lock_release(&word); });
}
TOOL(wide_atomic, "assertion") {
  struct alignas(16) Pair {
    long low;
    long high;
  };
  std::atomic<Pair> pair{{0, 0}};
  const auto add = [&] {
    Pair old = pair.load();
    while (!pair.compare_exchange_strong(old, {old.low, old.high + 1}) && !misuse) turnstile::spin();
  };
  together(add, add);
  assert(pair.load().high == 2);
}
TOOL(weak_compare, "assertion") {
  std::atomic<int> word{0};
  int old = 0;
  assert(misuse ? word.compare_exchange_weak(old, 1) : word.compare_exchange_strong(old, 1));
}
TOOL(posix_semaphore, "data-race") {
  sem_t s;
  sem_init(&s, 0, 0);
  hand_over(misuse, [&] { sem_post(&s); }, [&] { sem_wait(&s); });
}
TOOL(posix_barrier, "hang") {
  pthread_barrier_t meeting;
  pthread_barrier_init(&meeting, nullptr, misuse ? 3 : 2);
  const auto meet = [&] { pthread_barrier_wait(&meeting); };
  hand_over(false, meet, meet);
}
TOOL(posix_spin_lock, "data-race") {
  pthread_spinlock_t s{};
  pthread_spin_init(&s, 0);
  exclude(misuse, [&] { pthread_spin_lock(&s); }, [&] { pthread_spin_unlock(&s); });
}
TOOL(c_mutex, "data-race") {
  mtx_t m;
  (void)mtx_init(&m, mtx_plain);
  exclude(misuse, [&] { (void)mtx_lock(&m); }, [&] { (void)mtx_unlock(&m); });
}
TOOL(futex, "hang") {
  std::atomic<int> word{0};
  const auto wake = [&] { syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, 1); };
  hand_over(
      false,
      [&] {
        if (misuse) wake();
        word = 1;
        if (!misuse) wake();
      },
      [&] {
        while (word == 0) syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 0, nullptr);
      });
}
TOOL(thread_local_destructor, "data-race") {
  struct Counter {
    int* total;
    ~Counter() { ++*total; }
  };
  int totals[2]{};
  const auto count = [](int* total) { thread_local const Counter counter{total}; };
  together([&] { count(&totals[0]); }, [&] { count(&totals[misuse ? 0 : 1]); });
  assert(totals[0] + totals[1] == 2);
}
TOOL(local_static, "data-race") {
  const auto use = [&] {
    static std::vector<int> list(1, 7);
    assert(list[0] >= 7);
    if (misuse) ++list[0];
  };
  together(use, use);
}
TOOL(unjoined_thread, "crash") {
  std::thread worker([] {});
  if (!misuse) worker.detach();
}
TOOL(nested_threads, "data-race") {
  int data = 0;
  together([&] { together([&] { data = 1; }); },
           [&] {
             if (misuse) together([&] { data = 2; });
           });
  assert(data != 0);
}
TOOL(neighbouring_bytes, "data-race") {
  char bytes[8]{};
  together([&] { std::memset(bytes, 1, misuse ? 4 : 3); }, [&] { std::memcpy(&bytes[3], "abc", 4); });
}
TOOL(containers, "data-race") {
  std::map<int, std::string> names{{1, "one"}};
  together([&] { names[misuse ? 2 : 1] += " and more than fits in place"; },
           [&] { assert(names.contains(1)); });
}
TOOL(use_after_free, "crash") {
  int* volatile block = new int(1);
  together([&] { delete block; });
  if (misuse) assert(*block >= 0);
}
TOOL(double_free, "crash") {
  int* volatile block = new int;
  together([&] { delete block; });
  if (misuse) delete block;
}
TOOL(dead_frame, "data-race") {
  std::atomic<int*> published{nullptr};
  std::atomic<bool> taken{false};
  together(
      [&] {
        int local = 1;
        published = &local;
        while (!taken.load(misuse ? relaxed : std::memory_order_acquire)) turnstile::spin();
      },
      [&] {
        while (published == nullptr) turnstile::spin();
        assert(*published == 1);
        taken = true;
      });
}
TOOL(results_on_the_stack, "assertion") {
  std::atomic<int> flags[2]{};
  int left = 0;
  int right = 0;
  const auto look = [&](int self) {
    flags[self] = 1;
    return flags[1 - self].load(misuse ? std::memory_order_acquire : std::memory_order_seq_cst);
  };
  together([&] { left = look(0); }, [&] { right = look(1); });
  assert(left + right > 0);
}
TOOL(reused_address, "assertion") {
  int* volatile first = new int;
  const volatile auto address = reinterpret_cast<std::uintptr_t>(first);
  delete first;
  const auto second = std::make_unique<int>();
  assert(!misuse || reinterpret_cast<std::uintptr_t>(second.get()) != address);
}
TOOL(reused_for_less, "assertion") {
  struct Large {
    long words[4];
  };
  struct Small {
    long words[3];
  };
  auto* volatile first = new Large{};
  delete first;
  auto* volatile second = new Small{};
  together([&] { delete second; }, [] {});
  assert(!misuse);
}
TOOL(counted_laps, "assertion") {
  std::atomic<bool> flag{false};
  int laps = 0;
  together([&] { flag = true; },
           [&] {
             while (!flag) laps = std::min(laps + 1, 10);
           });
  assert(laps < (misuse ? 10 : 11));
}

}  // namespace
