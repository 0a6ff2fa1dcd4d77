// expect: hang
// A pool sets its stop flag without the mutex, so the notification can fall between a worker's test and its
// sleep.
#include <atomic>
#include <cassert>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

std::mutex mutex;
std::condition_variable wake;
std::deque<int> jobs;
std::atomic<bool> stop{false};
int done = 0;

void t0() {
  {
    std::lock_guard guard(mutex);
    jobs.push_back(4);
  }
  wake.notify_one();
  {
#ifdef FIXED
    std::lock_guard guard(mutex);
#endif
    stop.store(true);
  }
  wake.notify_all();
}
void t1() {
  for (;;) {
    std::unique_lock guard(mutex);
    wake.wait(guard, [&] { return stop.load() || !jobs.empty(); });
    if (jobs.empty()) return;
    done += jobs.front();
    jobs.pop_front();
  }
}
void finish() { assert(done == 4); }

int main() {
  std::thread a(t0), b(t1);
  a.join();
  b.join();
  finish();
}
