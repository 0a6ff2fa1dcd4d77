#include "engines/native/threads.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <atomic>
#include <thread>
#include <turnstile/detail/direct.hpp>
#include <vector>

#include "support/hash.hpp"

namespace turnstile::native {
namespace {

// Set before the threads start. The process serves one execution and ends.
const Settings* current_settings = nullptr;
Report* current_report = nullptr;
std::atomic<std::uint64_t> current_seed{0};
thread_local Random jitter(current_seed.fetch_add(1, std::memory_order_relaxed));

[[noreturn]] void fail(Kind kind, std::string_view message) {
  static std::atomic_flag failing;
  while (failing.test_and_set()) pause();
  current_report->kind = kind;
  message.copy(current_report->message.data(), current_report->message.size() - 1);
  _exit(0);
}

/// Stalls of every length, one time in `rarity`, open windows that the cores would seldom hit by themselves.
void dawdle(unsigned rarity) {
  if (jitter.below(rarity) != 0) return;
  for (unsigned yields = jitter.below(2U << jitter.below(6)); yields > 0; --yields) std::this_thread::yield();
}

Order order_for(seam::Access access) {
  if (current_settings->model == Model::sc) return Order::seq_cst;
  if (current_settings->orders != OrderPreset::as_written)
    return current_settings->orders == OrderPreset::relaxed ? Order::relaxed : Order::acq_rel;
  const Order order = from_standard(access.order);
  // One order serves both outcomes of a compare-exchange here, so it must cover both.
  if (access.failure_order == seam::derived_order || covers(order, from_standard(access.failure_order)))
    return order;
  return from_standard(access.failure_order) == Order::seq_cst ? Order::seq_cst : Order::acq_rel;
}

[[noreturn]] void fail_assertion(const char* condition, const char* file, unsigned line) {
  fail(Kind::assertion, fmt::format("an assertion fails at {}:{}: {}", file, line, condition));
}

seam::Reply perform_natively(seam::Access access, const void* address, std::uint64_t operand,
                             std::uint64_t expected, std::source_location where) {
  if (access.op == Op::assertion_failed)
    fail_assertion(static_cast<const char*>(address), where.file_name(), where.line());

  if (access.op == Op::spin || access.op == Op::wait) std::this_thread::yield();
  dawdle(8);
  switch (order_for(access)) {
    case Order::relaxed: return seam::perform<std::memory_order_relaxed>(access, address, operand, expected);
    case Order::acquire: return seam::perform<std::memory_order_acquire>(access, address, operand, expected);
    case Order::release: return seam::perform<std::memory_order_release>(access, address, operand, expected);
    case Order::acq_rel: return seam::perform<std::memory_order_acq_rel>(access, address, operand, expected);
    default: return seam::perform(access, address, operand, expected);
  }
}

[[noreturn]] void run_program(const seam::Subject& subject, std::uint64_t seed) {
  current_seed = mix(seed);
  const int nowhere = open("/dev/null", O_WRONLY);
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) dup2(nowhere, stream);
  // It runs after all that the program registers.
  on_exit(
      [](int status, void* /*unused*/) {
        if (status != 0) fail(Kind::assertion, fmt::format("the program ends with status {}", status));
        current_report->has_exited = true;
        _exit(0);
      },
      nullptr);
  std::exit(subject.main(subject.context));
}

/// Its own accesses are relaxed, so that they lend the lock no ordering that ThreadSanitizer would credit.
class CriticalSection {
 public:
  void pass(int self) {
    const int other = inside_.exchange(self, std::memory_order_relaxed);
    if (other != nobody)
      fail(Kind::mutual_exclusion,
           fmt::format("process {} and process {} are in the critical section at once", other, self));
    ++data_;
    dawdle(1);
    inside_.store(nobody, std::memory_order_relaxed);
  }

 private:
  static constexpr int nobody = -1;
  std::atomic<int> inside_{nobody};
  std::uint64_t data_ = 0;
};

}  // namespace

void run_threads(const seam::Subject& subject, const Settings& settings, std::uint64_t seed,
                 std::chrono::duration<double> length, Report& report, Connector connect) {
  current_settings = &settings;
  current_report = &report;
  *subject.backend = perform_natively;
  std::set_terminate([] { fail(Kind::crash, "an exception is not caught"); });
  if (connect != nullptr) connect(subject, perform_natively, fail_assertion);
  if (subject.main != nullptr) run_program(subject, seed);
  void* const object = subject.create(settings.processes);
  const auto deadline = std::chrono::steady_clock::now() + length;
  CriticalSection section;
  std::atomic<int> absent{settings.processes};
  const auto run_process = [&](int self) {
    jitter = Random(mix(seed) + static_cast<std::uint64_t>(self));
    for (--absent; absent != 0;) std::this_thread::yield();
    if (subject.run != nullptr) subject.run(object, self);
    for (int round = 0; subject.lock != nullptr &&
                        (settings.rounds == unlimited ? std::chrono::steady_clock::now() < deadline
                                                      : round++ < settings.rounds);) {
      subject.lock(object, self);
      section.pass(self);
      subject.unlock(object, self);
    }
  };

  std::jthread coordinator;
  if (subject.coordinate != nullptr)
    coordinator = std::jthread([&](const std::stop_token& stop) { subject.coordinate(object, stop); });
  std::vector<std::jthread> processes;
  processes.reserve(static_cast<std::size_t>(settings.processes));
  for (int self = 0; self < settings.processes; ++self) processes.emplace_back(run_process, self);
  processes.clear();
  if (subject.finish != nullptr) subject.finish(object);
}

}  // namespace turnstile::native
