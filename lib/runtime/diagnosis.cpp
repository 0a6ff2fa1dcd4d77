#include "runtime/diagnosis.hpp"

#include <fmt/format.h>

#include <csignal>
#include <cstring>

#include "toolchain/debug_info.hpp"

namespace turnstile::runtime {
namespace {

std::string describe_signal(const Fault& fault, const Control& control) {
  if (fault.signal == SIGABRT) return "abort() was called";
  if (fault.signal == SIGFPE) return "arithmetic error, such as a division by zero";
  if (fault.signal != SIGSEGV) return fmt::format("signal SIG{}", sigabbrev_np(fault.signal));
  if (control.layout.stack(control.thread).begin - fault.address <= Layout::gap_bytes)
    return "stack overflow";
  return fault.address < 4096 ? "segmentation fault (a null pointer?)" : "segmentation fault";
}

}  // namespace

Diagnosis diagnose(const Fault& fault, const Control& control) {
  const std::string text = control.text.data();
  switch (fault.cause) {
    case Fault::Cause::signal: return {Op::crash, describe_signal(fault, control)};
    case Fault::Cause::exception:
      if (fault.type_name == nullptr) return {Op::crash, "std::terminate was called"};
      return {Op::crash, fmt::format("uncaught exception {}{}{}", toolchain::demangle(fault.type_name),
                                     text.empty() ? "" : ": ", text)};
    case Fault::Cause::assertion: return {Op::assertion_failed, text};
    case Fault::Cause::misuse: return {Op::crash, text};
    case Fault::Cause::timeout: return {Op::stuck, "loops without an atomic operation"};
    default: return {Op::refusal, text};
  }
}

std::string memory_at(std::uintptr_t address, const Control& control) {
  if (control.layout.arena().contains(address))
    return "a member of the subject (or memory that it allocated)";
  if (control.layout.owner(address))
    return control.layout.stack_owner(address) ? "another thread's stack" : "another thread's heap";
  const std::string symbol = toolchain::symbol_at(address);
  return symbol.empty() ? "memory that a global or static has allocated"
                        : fmt::format("the global or static `{}`", symbol);
}

}  // namespace turnstile::runtime
