#include "runtime/signals.hpp"

#include <cxxabi.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <system_error>

#include "runtime/guest/fiber.hpp"
#include "runtime/processor.hpp"
#include "runtime/tripwires.hpp"

namespace turnstile::runtime {
namespace {

using SignalAction = struct sigaction;

constexpr std::array caught_signals{SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGVTALRM};
constexpr std::size_t handler_stack_bytes = std::size_t{256} << 10U;

void on_signal(int number, siginfo_t* info, void* registers) {
  const Registers at = registers_in(*static_cast<const ucontext_t*>(registers));
  if (running == nullptr) {
    if (number == SIGVTALRM || (number == SIGILL && Tripwires::let_host_pass(at.instruction))) return;
    // The harness itself has failed, and should die as it would have without this handler.
    (void)std::signal(number, SIG_DFL);
    (void)std::raise(number);
    return;
  }
  Control& control = *running;
  Fault fault{.signal = number,
              .address = address_of(info->si_addr),
              .instruction = at.instruction,
              .frame = at.frame};
  if (number == SIGVTALRM) {
    if (control.ticks_left-- != 0 || control.fault) return;
    fault.cause = Fault::Cause::timeout;
  } else if (Range{address_of(&control), control.spare_stack}.contains(at.stack)) {
    // A probe has met the bad address before the instruction that it is for.
    fault.frame = control.probe_frame;
    fault.instruction = 0;
  } else if (control.layout.traps().contains(fault.instruction) || fault.instruction == 0) {
    fault.instruction = at.return_address() - 1;
  } else if (number == SIGILL) {
    fault.address = std::exchange(fault.instruction, at.return_address() - 1);
  }
  abandon(fault);
}

/// No handler is waiting on the fiber, so an uncaught exception comes here before anything is unwound.
[[noreturn]] void on_terminate() {
  if (running == nullptr) std::abort();
  const std::type_info* type = abi::__cxa_current_exception_type();
  const Fault fault{.cause = Fault::Cause::exception,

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
  for (const int number : caught_signals)
    sigaction(number, nullptr, &old_actions_.emplace_back(number, SignalAction{}).second);
  arm();
}

void Signals::arm() {
  SignalAction action{};
  action.sa_sigaction = on_signal;
  // No deferring, because a handler that abandons the fiber never returns to unblock its signal.
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART;
  for (const int number : caught_signals) sigaction(number, &action, nullptr);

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
