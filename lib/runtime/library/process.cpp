// The end of the program, and assertions.
#include <array>
#include <charconv>
#include <utility>

#include "runtime/library/records.hpp"
#include "runtime/library/rules.hpp"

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

/// Ends a list of handlers once the program has begun to exit. Never read.
Cleanup* exit_mark() { return reinterpret_cast<Cleanup*>(running->has_t2_steps ? 0 : alignof(Cleanup)); }

/// The C library guards its lists with a lock, which orders the threads as this does.
Cleanup* exchange_cleanups(Cleanup*& list, Cleanup* first) {
  return reinterpret_cast<Cleanup*>(
      primitive(Op::exchange, &list, std::memory_order_acq_rel, address_of(first)).value);
}

int add_handler(Cleanup*& list, void (*function)(void*), void* argument) {
  Cleanup* const added = new_cleanup(function, argument);
  ThreadRecord& own = record_of(*running, running->thread);
  // One that a handler adds runs before the older ones.
  Cleanup* const next = reading(own.ends_program) && !running->has_t2_steps
                            ? std::exchange(writing(reading(own.exit_handlers)), added)
                            : exchange_cleanups(list, added);
  writing(added->next) = next;
  return 0;
}

// A subject's statics, and those of a test program, outlive the check.
int at_exit(void (*function)(void*), void* argument) {
  return is_whole_program() ? add_handler(program_record(*running).cleanups, function, argument) : 0;
}
int at_quick_exit(void (*function)(void*)) {
  return is_whole_program() && !running->has_t2_steps
             ? add_handler(program_record(*running).quick_cleanups, function, nullptr)
             : 0;
}

constexpr std::string_view exits_twice =
    "exit or quick_exit is called, or main returns, while the program is exiting already";

/// Runs those that the thread has taken on. True if the list ended in the mark.
bool run_own_handlers() {
  Cleanup*& first = record_of(*running, running->thread).exit_handlers;
  while (reading(first) != nullptr && first != exit_mark()) {
    const Cleanup handler = reading(*first);
    writing(first) = handler.next;
    handler.function(handler.argument);
  }
  return first != nullptr;
}

void run_handlers(Cleanup*& list) {
  ThreadRecord& own = record_of(*running, running->thread);
  forbid(reading(own.ends_program), exits_twice);
  writing(own.ends_program) = true;
  Cleanup* taken = writing(own.exit_handlers) = exchange_cleanups(list, exit_mark());
  forbid(run_own_handlers(), exits_twice);
  // Other threads may have added more.
  while (taken != nullptr && taken != exit_mark()) {
    taken = writing(own.exit_handlers) = exchange_cleanups(list, exit_mark());
    run_own_handlers();
  }
}

[[noreturn]] void quit_quickly(int status) {
  require_success(status);
  if (is_whole_program() && !running->has_t2_steps) run_handlers(program_record(*running).quick_cleanups);
  quit(0);
}

}  // namespace

void end_program(int status) {
  require_success(status);
  if (is_whole_program()) {
    run_thread_cleanups();
    run_handlers(program_record(*running).cleanups);
    running->subject->finalise(running->subject->context);
    run_own_handlers();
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
             {"quick_exit", quit_quickly},
             {"__cxa_at_quick_exit", at_quick_exit},
             {"__cxa_atexit", at_exit},
             {"__cxa_finalize", succeed}});
}

}  // namespace turnstile::runtime
