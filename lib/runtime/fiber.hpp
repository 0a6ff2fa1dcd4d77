// Switches between the host and a subject's thread. Boost's bare contexts are used because they are just
// a stack pointer: a paused thread can be copied away and back, and resumed any number of times.
#pragma once

#include <string_view>

#include "runtime/control.hpp"

namespace turnstile::runtime {

/// A context that will run `body` on `stack`. The body must not return.
void* make_fiber(Range stack, void (*body)(Control&));

/// Runs the thread until it makes a request or faults.
void run_fiber(Control& control, ThreadState& thread);

/// On a fiber: the seam's backend. Pauses until the host replies.
seam::Reply request(seam::Access access, const void* address, std::uint64_t operand, std::uint64_t expected,
                    std::source_location where);

/// On a fiber: as `request`, for an operation that does not come through the seam.
void submit(const Request& request);

/// On a fiber or in its signal handler: gives the thread up.
[[noreturn]] void abandon(const Fault& fault, std::string_view text = {});

}  // namespace turnstile::runtime
