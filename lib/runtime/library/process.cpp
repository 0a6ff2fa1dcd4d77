// The end of the program, and assertions.
#include <array>
#include <charconv>

#include "runtime/library/hooks.hpp"
#include "runtime/library/records.hpp"

namespace turnstile::runtime {
namespace {

bool is_program() { return running->subject->main != nullptr; }

[[noreturn]] void fail_assert(const char* condition) {
  abandon({.cause = Fault::Cause::assertion}, condition);
}
[[noreturn]] void fail_library_assert(const char* /*file*/, int /*line*/, const char* /*function*/,
                                      const char* condition) {
  fail_assert(condition);
}
[[noreturn]] void abort_program() { misuse("abort() was called"); }

void require_success(int status) {
  if (!is_program()) misuse("exit() was called");
  std::array<char, 16> digits{};
  if (status != 0)
    abandon({.cause = Fault::Cause::assertion}, "the program ends with status ",
            {digits.data(), std::to_chars(digits.begin(), digits.end(), status).ptr});
}

[[noreturn]] void quit(int status) {
  require_success(status);
  primitive(Op::quit);
  for (running->phase = Phase::done;;) primitive(Op::done);
}

/// The C library guards its list with a lock, which orders the threads as this does.
Cleanup* exchange_cleanups(Cleanup* first) {
  return reinterpret_cast<Cleanup*>(primitive(Op::exchange, &program_record(*running).cleanups,
                                              std::memory_order_acq_rel, address_of(first))
                                        .value);
}

int at_exit(void (*function)(void*), void* argument) {
  // A subject's statics, and those of a test program, outlive the check.
  if (running->subject->finalise == nullptr) return 0;
  Cleanup* const added = new_cleanup(function, argument);
  Cleanup* const next = exchange_cleanups(added);
  writing(added->next) = next;
  return 0;
}

}  // namespace

void end_program(int status) {
  require_success(status);
  if (running->subject->finalise != nullptr) {
    run_thread_cleanups();
    while (const Cleanup* cleanup = exchange_cleanups(nullptr)) {
      for (; cleanup != nullptr; cleanup = cleanup->next) reading(*cleanup).function(cleanup->argument);
    }
    running->subject->finalise(running->subject->context);
  }
  quit(0);
}

void add_process(Hooks& hooks) {
  hooks.add({{"__assert_fail", fail_assert},
             {"_ZSt21__glibcxx_assert_failPKciS0_S0_", fail_library_assert},
             {"abort", abort_program},
             {"exit", end_program},
             {"_exit", quit},
             {"_Exit", quit},
             {"quick_exit", quit},
             {"__cxa_atexit", at_exit},
             {"__cxa_finalize", succeed}});
}

}  // namespace turnstile::runtime
