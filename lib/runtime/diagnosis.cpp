#include "runtime/diagnosis.hpp"

#include <fmt/core.h>

#include <csignal>
#include <cstring>

#include "runtime/processor.hpp"
#include "toolchain/debug_info.hpp"

namespace turnstile::runtime {
namespace {

std::string plain_memory(const Fault& fault, const Control& control) {
  const auto position = toolchain::position_of(fault.instruction);
  const std::string kind = position && position->via_std_atomic ? "a raw std::atomic" : "plain data";
  if (control.layout.arena().contains(fault.address))
    return kind + " in a member of the subject (or in memory that it allocated)";
  if (const auto owner = control.layout.owner(fault.address)) {
    return fmt::format("{} on the {} of {}", kind,
                       control.layout.stack(*owner).contains(fault.address) ? "stack" : "heap",
                       thread_name(control, *owner));
  }
  const std::string symbol = toolchain::symbol_at(fault.address);
  return kind +
         (symbol.empty() ? " in a global or static" : fmt::format(" in the global or static `{}`", symbol));
}

Diagnosis unmodelled(const std::string& what) {
  return {Op::refusal, what +
                           ", which turnstile cannot see; declare it as turnstile::var<T> (ordinary data, "
                           "checked for races) or turnstile::atomic<T>"};
}

Diagnosis diagnose_signal(const Fault& fault, const Control& control, const Guard& guard,
                          const Imports& imports) {
  if (fault.signal == SIGABRT) return {Op::crash, "abort() was called"};
  if (fault.signal == SIGFPE) return {Op::crash, "arithmetic error, such as a division by zero"};
  if (fault.signal != SIGSEGV) return {Op::crash, fmt::format("signal SIG{}", sigabbrev_np(fault.signal))};
  const std::string self = thread_name(control, control.thread);
  if (control.layout.traps().contains(fault.address)) return {Op::refusal, imports.refusal(fault.address)};
  if (fault.address == 0 && may_read_cycle_counter({fault.instruction, fault.instruction + 3})) {
    return {Op::refusal,
            "the subject reads the cycle counter: a clock makes runs differ; count attempts up to a bound "
            "instead"};
  }
  if (guard.watches(fault.address))
    return unmodelled(fmt::format("{} writes {}", self, plain_memory(fault, control)));
  if (guard.is_foreign(fault.address))
    return unmodelled(self + " writes plain data that a global or static has allocated");
  if (control.layout.owner(fault.address))
    return unmodelled(fmt::format("{} touches {}", self, plain_memory(fault, control)));
  if (control.layout.stack(control.thread).begin - fault.address <= Layout::gap_bytes)
    return {Op::crash, "stack overflow"};
  return {Op::crash, fault.address < 4096 ? "segmentation fault (a null pointer?)" : "segmentation fault"};
}

}  // namespace

Diagnosis diagnose(const Fault& fault, const Control& control, const Guard& guard, const Imports& imports) {
  const std::string self = thread_name(control, control.thread);
  const std::string_view text = control.text.data();
  switch (fault.cause) {
    case Fault::Cause::signal: return diagnose_signal(fault, control, guard, imports);
    case Fault::Cause::exception:
      if (fault.type_name == nullptr) return {Op::crash, "std::terminate was called"};
      return {Op::crash, fmt::format("uncaught exception {}{}{}", toolchain::demangle(fault.type_name),
                                     text.empty() ? "" : ": ", text)};
    case Fault::Cause::assertion: return {Op::assertion_failed, std::string(text)};
    case Fault::Cause::exit: return {Op::crash, "exit() was called"};
    case Fault::Cause::bad_free: return {Op::crash, "memory was freed twice, or was never allocated"};
    case Fault::Cause::timeout:
      if (control.traps > 1000) return unmodelled(self + " polls plain data");
      return {Op::stuck, "loops without touching the shim"};
    case Fault::Cause::plain_access:
      return unmodelled(fmt::format("{} changes {}", self, plain_memory(fault, control)));
    case Fault::Cause::conflict:
      return unmodelled(
          fmt::format("{} and {} share {}", self,
                      fault.other == none ? "another thread" : thread_name(control, fault.other),
                      plain_memory(fault, control)));
    case Fault::Cause::static_local:
      return {Op::refusal,
              "a function-local static is initialised by whichever thread comes first; make it constexpr or "
              "a member of the subject"};
    case Fault::Cause::heap_full:
      return {Op::refusal, fmt::format("{} allocates more than its {} heap; use a smaller size for checking",
                                       self, format_bytes(control.heap.space.size()))};
  }
  return {};
}

std::string thread_name(const Control& control, ThreadId thread) {
  if (thread == control.coordinator) return "coordinator";
  if (thread == control.finisher) return "finish";
  if (thread == control.constructor) return "the constructor";
  return fmt::format("process {}", thread);
}

}  // namespace turnstile::runtime
