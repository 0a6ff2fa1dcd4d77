// The time for one critical section that increments a counter, alone and contended. Locks are built for as
// many processes as there are threads; a coordinator is one thread more.

#include <benchmark/benchmark.h>

#include <algorithm>
#include <mutex>
#include <optional>
#include <turnstile/locks/asymmetric.hpp>
#include <turnstile/locks/single_writer.hpp>
#include <turnstile/locks/symmetric.hpp>

#include "ck_locks.h"

namespace {

using namespace turnstile::locks;

class StdMutex {
 public:
  explicit StdMutex(int /*processes*/) {}
  void lock(int /*self*/) { mutex_.lock(); }
  void unlock(int /*self*/) { mutex_.unlock(); }

 private:
  std::mutex mutex_;
};

template <auto Lock, auto Unlock>
struct KitLock {
  explicit KitLock(int /*processes*/) {}
  static void lock(int self) { Lock(self); }
  static void unlock(int self) { Unlock(self); }
};
using CkTicket = KitLock<kit_ticket_lock, kit_ticket_unlock>;
using CkMcs = KitLock<kit_mcs_lock, kit_mcs_unlock>;

template <class Lock>
void passage(benchmark::State& state) {
  static std::optional<Lock> shared;
  alignas(cache_line) static long counter = 0;
  const int self = state.thread_index();
  // The library holds all threads at the start and at the end of the loop.
  std::jthread coordinator;
  if (self == 0) {
    Lock& lock = shared.emplace(state.threads());
    if constexpr (requires { lock.coordinate(std::stop_token()); }) coordinator = start_coordinator(lock);
  }
  for ([[maybe_unused]] const auto iteration : state) {
    shared->lock(self);
    benchmark::DoNotOptimize(++counter);
    shared->unlock(self);
  }
}

void alone_and_contended(benchmark::internal::Benchmark* benchmark) {
  // glibc's mutex skips its atomic instructions until a process has had a second thread.
  std::thread([] {}).join();
  benchmark->UseRealTime()->ThreadRange(
      1, static_cast<int>(std::clamp(std::thread::hardware_concurrency(), 2U, 64U)));
}

BENCHMARK(passage<StdMutex>)->Apply(alone_and_contended);
BENCHMARK(passage<CkTicket>)->Apply(alone_and_contended);
BENCHMARK(passage<CkMcs>)->Apply(alone_and_contended);
BENCHMARK(passage<Asymmetric>)->Apply(alone_and_contended);
BENCHMARK(passage<AsymmetricTuned>)->Apply(alone_and_contended);
BENCHMARK(passage<SingleWriter>)->Apply(alone_and_contended);
BENCHMARK(passage<SingleWriterTuned>)->Apply(alone_and_contended);
BENCHMARK(passage<Symmetric>)->Apply(alone_and_contended);
BENCHMARK(passage<SymmetricTuned>)->Apply(alone_and_contended);

}  // namespace
