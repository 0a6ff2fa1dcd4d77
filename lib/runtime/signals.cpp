#include "runtime/signals.hpp"

#include <cxxabi.h>
#include <sys/mman.h>
#include <unistd.h>

#include <system_error>

#include "runtime/fiber.hpp"
#include "runtime/processor.hpp"

namespace turnstile::runtime {
namespace {

constexpr std::size_t handler_stack_bytes = std::size_t{256} << 10U;

/// Without a ledger the step may only read, so that a write faults as it always does.
void set_stepping(Control& control, ucontext_t& context, bool on) {
  const int open = control.recording ? PROT_READ | PROT_WRITE : PROT_READ;
  for (const Range& range : control.watched) {
    if (range.size() != 0) mprotect(range.data(), range.size(), on ? open : PROT_NONE);
  }
  set_single_step(context, on);
  control.stepping = on;
}

/// The C library's string functions read whole vectors, past the bytes that they use.
void note_read(Control& control, const Fault& fault, const Footprint& bytes) {
  Range read = bytes.read;
  if (!bytes.known || (read.size() != 0 && !control.code.contains(fault.instruction)))
    read = {fault.address, fault.address + 1};
  if (control.traps < control.reads.size()) control.reads[control.traps] = read;
  ++control.traps;
}

void audit_access(Control& control, ucontext_t& context, const Fault& fault) {
  note_read(control, fault, footprint(context, fault.address));
  set_stepping(control, context, true);
  // With no room left, the rest of the run goes by unwatched.
  if (control.traps == control.reads.size()) set_single_step(context, false);
}

/// Enters a plain access in the ledger, then lets that one instruction through.
void admit_access(Control& control, Ledger& ledger, ucontext_t& context, Fault fault) {
  const Footprint bytes = footprint(context, fault.address);
  fault.cause = Fault::Cause::plain_access;
  if (!bytes.known) abandon(fault);
  auto conflict = ledger.record(bytes.read, Ledger::Use::read, control.thread);
  if (!conflict) conflict = ledger.record(bytes.written, Ledger::Use::write, control.thread);
  if (conflict) {
    abandon({.cause = Fault::Cause::conflict,
             .address = conflict->address,
             .instruction = fault.instruction,
             .other = conflict->other});
  }
  note_read(control, fault, bytes);
  set_stepping(control, context, true);
}

void on_signal(int number, siginfo_t* info, void* registers) {
  if (running == nullptr) {
    if (number == SIGVTALRM) return;
    // The harness itself has failed, and should die as it would have without this handler.
    (void)std::signal(number, SIG_DFL);
    (void)std::raise(number);
    return;
  }
  Control& control = *running;
  auto& context = *static_cast<ucontext_t*>(registers);
  Fault fault{.signal = number,
              .address = reinterpret_cast<std::uintptr_t>(info->si_addr),
              .instruction = instruction_pointer(context)};
  if (number == SIGVTALRM) {
    if (control.ticks_left-- != 0 || control.fault) return;
    fault.cause = Fault::Cause::timeout;
  } else if (number == SIGTRAP && control.stepping) {
    set_stepping(control, context, false);
    return;
  } else if (number == SIGSEGV && !control.stepping && (control.recording || control.auditing) &&
             any_contains(control.watched, fault.address)) {
    if (control.ledger) {
      admit_access(control, *control.ledger, context, fault);
    } else {
      audit_access(control, context, fault);
    }
    return;
  } else if (control.layout.traps().contains(fault.instruction) || fault.instruction == 0) {
    fault.instruction = return_address(context) - 1;
  }
  abandon(fault);
}

/// No handler is waiting on the fiber, so an uncaught exception comes here before anything is unwound.
[[noreturn]] void on_terminate() {
  if (running == nullptr) std::abort();
  const std::type_info* type = abi::__cxa_current_exception_type();
  const Fault fault{.cause = Fault::Cause::exception,
                    .instruction = running->last_throw,
                    .type_name = type == nullptr ? nullptr : type->name()};
  if (type == nullptr) abandon(fault);
  try {
    throw;
  } catch (const std::exception& error) {
    abandon(fault, error.what());
  } catch (...) {
    abandon(fault);
  }
}

}  // namespace

Signals::Signals() : stack_(handler_stack_bytes), old_terminate_(std::set_terminate(on_terminate)) {
  const stack_t stack{.ss_sp = stack_.as<void>(), .ss_flags = 0, .ss_size = handler_stack_bytes};
  sigaltstack(&stack, &old_stack_);
  struct sigaction action{};
  action.sa_sigaction = on_signal;
  // No deferring, because a handler that abandons the fiber never returns to unblock its signal.
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART;
  for (const int number : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGVTALRM}) {
    sigaction(number, &action, &old_actions_.emplace_back(number, action).second);
  }
  sigevent event{};
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_signo = SIGVTALRM;
  event._sigev_un._tid = gettid();
  const timespec period{0, std::chrono::nanoseconds(tick).count()};
  const itimerspec ticking{period, period};
  if (timer_create(CLOCK_THREAD_CPUTIME_ID, &event, &timer_) != 0 ||
      timer_settime(timer_, 0, &ticking, nullptr) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot start the watchdog");
  }
}

Signals::~Signals() {
  timer_delete(timer_);
  for (const auto& [number, action] : old_actions_) sigaction(number, &action, nullptr);
  sigaltstack(&old_stack_, nullptr);
  std::set_terminate(old_terminate_);
}

}  // namespace turnstile::runtime
