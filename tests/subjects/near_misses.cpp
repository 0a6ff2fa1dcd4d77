// Faulty programs that a reduction, or a gap in the instrumentation, might pass. Each name ends in its
// result.
#include <algorithm>
#include <atomic>
#include <cassert>
#include <condition_variable>
#include <cstring>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "body.hpp"

namespace {

using std::atomic;
constexpr auto relaxed = std::memory_order_relaxed;
constexpr auto acquire = std::memory_order_acquire;
constexpr auto release = std::memory_order_release;

void peek(const volatile int& data) { (void)+data; }

#define FAULT(body, result)                                                                 \
  void body(bool);                                                                          \
  TURNSTILE_REGISTER((turnstile::seam::describe_test<Body<body, true>>(#body "/" result))); \
  void body(bool)

// NOLINTBEGIN(bugprone-suspicious-semicolon): empty loops are the point.
FAULT(late_lap, "no-violation-found") {
  atomic<int> f{0};
  together([&] { f = 1; },
           [&] {
             int n = 0;
             while (!f) ++n;
             assert(n < 100'000);
           });
}
FAULT(lap_within_retry, "data-race") {
  atomic<int> word{0};
  atomic<int> go{0};
  atomic<int> done{0};
  int data = 0;
  together(
      [&] {
        int seen = word.load(relaxed);
        do {
          while (seen == 0 && !go.load(relaxed)) peek(data);
        } while (!word.compare_exchange_strong(seen, 5, relaxed));
        done.store(1, relaxed);
      },
      [&] {
        int zero = 0;
        const bool won = word.compare_exchange_strong(zero, 1, relaxed);
        go.store(1, relaxed);
        while (won && !done.load(relaxed));
        if (won) data = 1;
      });
}
/// The first thread does `in_lap` only while it waits, and the second does `later` once it has stopped.
template <class InLap, class Later>
void after_the_laps(InLap in_lap, Later later) {
  atomic<int> go{0};
  atomic<int> done{0};
  together(
      [&] {
        while (!go.load(relaxed)) in_lap();
        done.store(1, relaxed);
      },
      [&] {
        go.store(1, relaxed);
        while (!done.load(relaxed));
        later();
      });
}
FAULT(lap_reads_what_is_stored, "data-race") {
  int data = 0;
  after_the_laps([&] { peek(data); }, [&] { std::atomic_ref(data).store(1, relaxed); });
}
FAULT(lap_updates_what_is_read, "data-race") {
  int data = 0;
  after_the_laps([&] { std::atomic_ref(data).fetch_or(0, relaxed); }, [&] { peek(data); });
}
/// A store of 1 is repeated, but only once `between` is known to have followed the first.
template <class Between>
int repeat_after(Between between) {
  int word = 0;
  atomic<int> step{0};
  together(
      [&] {
        std::atomic_ref(word).store(1);
        for (int now = 0; (now = step) != 2;) {
          if (now == 1) std::atomic_ref(word).store(1);
        }
      },
      [&] {
        while (std::atomic_ref(word).load() != 1);
        between(word);
        step = 1;
        step = 2;
      });
  return std::atomic_ref(word).load();
}
FAULT(repeat_after_store, "assertion") {
  assert(repeat_after([](int& word) { std::atomic_ref(word).store(0); }) == 0);
}
FAULT(repeat_after_update, "assertion") {
  assert(repeat_after([](int& word) { std::atomic_ref(word).fetch_add(1); }) == 2);
}
FAULT(repeat_after_plain_write, "assertion") {
  const int last = repeat_after([](int& word) { word = 0; });
  assert(last == 0);
}
FAULT(lap_sets_own_atomic, "assertion") {
  atomic<int> go{0};
  together([&] { go = 1; },
           [&] {
             const auto own = std::make_unique<atomic<int>>(0);
             while (!go) own->store(1, relaxed);
             assert(*own == 0);
           });
}
FAULT(two_loops_remember, "assertion") {
  atomic<int> step{0};
  together([&] { step = 1, step = 2; },
           [&] {
             int waits = 0;
             while (step < 1) waits |= 1;
             while (step < 2) waits |= 2;
             assert(waits != 3);
           });
}
FAULT(spurious_then_changed, "assertion") {
  atomic<int> word{0};
  together([&] { word.store(1, relaxed); },
           [&] {
             int seen = 0;
             if (!word.compare_exchange_weak(seen, 2, relaxed)) assert(word.load(relaxed) == seen);
           });
}
FAULT(lap_writes_after, "data-race") {
  atomic<int> f{0};
  int d = 0;
  together([&] { f.store(1, relaxed); },
           [&] {
             int n = 0;
             while (!f.load(relaxed)) {
               n = std::min(n + 1, 6);
               if (n == 5) d = 1;
             }
           },
           [&] { d = 2; });
}
FAULT(twin_race, "data-race") {
  atomic<int> x{0};
  int d = 0;
  together(
      [&] {
        d = 5;
        x.fetch_add(1, release);
      },
      [&] {
        int v = x.load(relaxed);
        if (v) return;
        do {
          d = v;
        } while (!x.compare_exchange_weak(v, v + 1, acquire, acquire));
      });
}
FAULT(twin_first_try, "data-race") {
  atomic<int> x{0};
  int d = 0;
  together(
      [&] {
        int v = x.load(acquire);
        do d = v;
        while (!x.compare_exchange_strong(v, v + 1, acquire, acquire));
      },
      [&] {
        peek(d);
        x.store(1, release);
      });
}
FAULT(spurious_count, "assertion") {
  atomic<int> x{0};
  int n = 0, v = 0;
  while (!x.compare_exchange_weak(v, 1))
    if (n < 3) ++n;
  assert(n < 3);
}
FAULT(poll_under_other_lock, "data-race") {
  std::mutex a, b;
  int d = 0;
  atomic<int> f{0}, s{0};
  together(
      [&] {
        while (!f.load(relaxed)) {
          std::lock_guard g(a);
          peek(d);
        }
        s.store(1, relaxed);
      },
      [&] {
        f.store(1, relaxed);
        while (!s.load(relaxed));
        std::lock_guard g(b);
        d = 1;
      });
}
FAULT(read_in_dropped_lap, "data-race") {
  int d = 0;
  atomic<int> f{0}, s{0};
  together(
      [&] {
        while (!f.load(relaxed)) peek(d);
        s.store(1, relaxed);
      },
      [&] {
        f.store(1, relaxed);
        while (!s.load(relaxed));
        d = 1;
      });
}
FAULT(trylock_sees_poller, "assertion") {
  std::mutex m;
  atomic<int> f{0};
  together(
      [&] {
        while (!f) {
          m.lock();
          m.unlock();
        }
      },
      [&] {
        bool ok = m.try_lock();
        if (ok) m.unlock();
        f = 1;
        assert(ok);
      });
}
FAULT(toggle_visible, "assertion") {
  atomic<int> f{0}, t{0};
  together(
      [&] {
        while (!f) {
          t = 1;
          t = 0;
        }
      },
      [&] {
        int a = t, b = t, c = t, d = t, e = t;
        f = 1;
        assert(!a || b || !c || d || !e);
      });
}
FAULT(fence_in_lap, "data-race") {
  atomic<int> f{0}, g{0};
  int d = 0;
  together(
      [&] {
        d = 1;
        g.store(1, release);
        f.store(1, relaxed);
      },
      [&] {
        while (!f.load(relaxed)) {
          g.load(relaxed);
          std::atomic_thread_fence(acquire);
        }
        assert(d == 1);
      });
}
FAULT(fresh_published, "data-race") {
  struct N {
    atomic<int> v{0};
  };
  atomic<N*> p{nullptr};
  together(
      [&] {
        N* n = new N;
        n->v.store(1, relaxed);
        p.store(n, relaxed);
      },
      [&] {
        N* n;
        while (!(n = p.load(relaxed)));
        assert(n->v.load(relaxed) == 1);
      });
}
FAULT(vector_grow, "data-race") {
  std::vector<int> v{1};
  together([&] { v.push_back(2); }, [&] { assert(v[0] == 1); });
}
FAULT(string_race, "data-race") {
  std::string s = "abc";
  together([&] { s[1] = 'x'; }, [&] { assert(std::strlen(s.c_str()) == 3); });
}
FAULT(lost_notify, "hang") {
  std::mutex m;
  std::condition_variable c;
  together(
      [&] {
        std::unique_lock g(m);
        c.wait(g);
      },
      [&] { c.notify_one(); });
}
FAULT(freed_mutex, "data-race") {
  auto* m = new std::mutex;
  together(
      [&] {
        m->lock();
        m->unlock();
      },
      [&] { delete m; });
}
FAULT(store_buffering, "assertion") {
  atomic<int> x{0}, y{0};
  int a, b;
  together(
      [&] {
        x.store(1);
        a = y.load(acquire);
      },
      [&] {
        y.store(1);
        b = x.load(acquire);
      });
  assert(a || b);
}
FAULT(store_order, "assertion") {
  atomic<int> x{0}, y{0};
  together(
      [&] {
        x.store(1, release);
        y.store(2, release);
      },
      [&] {
        y.store(1, release);
        x.store(2, release);
      });
  assert(x != 1 || y != 1);
}
FAULT(same_store_lap, "assertion") {
  atomic<int> f{0}, w{0};
  together(
      [&] {
        do w.store(1);
        while (!f);
      },
      [&] {
        while (!w);
        w = 0;
        while (!w);
        w = 0;
        int s = w;
        f = 1;
        assert(!s);
      });
}
FAULT(exchange_lap, "assertion") {
  atomic<int> l{1};
  together([&] { while (l.exchange(1)); },
           [&] {
             l = 0;
             if (l == 1) {
               l = 0;
             }
           });
  assert(l == 1);
}
FAULT(livelock, "hang") {
  atomic<int> a{0}, b{0};
  auto f = [](atomic<int>& m, atomic<int>& o) {
    for (;;) {
      m = 1;
      if (!o) break;
      m = 0;
    }
    m = 0;
  };
  together([&] { f(a, b); }, [&] { f(b, a); });
}
FAULT(spin_forever_sometimes, "hang") {
  atomic<int> f{0};
  together([&] { f.store(1, relaxed); },
           [&] {
             f.store(2, relaxed);
             while (f.load(relaxed) != 1);
           });
}
FAULT(sort_race, "data-race") {
  static int a[3] = {3, 1, 2};
  together([] { std::sort(a, a + 3); }, [] { peek(a[0]); });
}
FAULT(array_loop, "data-race") {
  static float a[64];
  together(
      [] {
        for (auto& x : a) x += 1;
      },
      [] { assert(a[63] >= 0); });
}
FAULT(race_in_handler, "data-race") {
  int d = 0;
  together(
      [&] {
        try {
          throw 1;
        } catch (int) {
          d = 1;
        }
      },
      [&] { d = 2; });
}
FAULT(timeout_only, "assertion") {
  std::timed_mutex m;
  together([&] { std::lock_guard g(m); },
           [&] {
             bool ok = m.try_lock_for(std::chrono::hours(1));
             if (ok) m.unlock();
             assert(ok);
           });
}

// NOLINTEND(bugprone-suspicious-semicolon)

}  // namespace
