// Switches between the host and a subject's thread. Boost's bare contexts are used because they are just
// a stack pointer: a paused thread can be copied away and back, and resumed any number of times.
#pragma once

#include <string_view>

#include "runtime/control.hpp"

namespace turnstile::runtime {

/// A context that will run `body` on `stack`. The body must not return.
void* make_fiber(Range stack, void (*body)(Control&));

/// Runs the thread of `control.state` until it makes a request or faults.
void run_fiber(Control& control);

/// On a fiber: pauses until the host has answered `Control::request`.
seam::Reply submit();

/// On a fiber or in its signal handler: gives the thread up. The text may come in parts.
[[noreturn]] void abandon(Fault fault, std::string_view text = {}, std::string_view more = {});

/// On a fiber: gives it up unless threads share memory. `what` completes "process 0 ...".
void require_sharing(std::string_view what);

/// Follows frame pointers, as far as they stay on the running thread's stack.
CallStack walk_stack(const Control& control, std::uintptr_t frame, std::uintptr_t instruction = 0);

inline std::uintptr_t address_of(const volatile void* pointer) {
  return reinterpret_cast<std::uintptr_t>(pointer);
}

}  // namespace turnstile::runtime

/// Does nothing. A debugger that breaks here is in the failing thread, at the failing step.
extern "C" void turnstile_failing_step();
