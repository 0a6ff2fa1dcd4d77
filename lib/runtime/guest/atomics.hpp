// Every atomic operation comes through here, from the shim, the compiler's instrumentation or a modelled
// call.
#pragma once

#include "runtime/guest/fiber.hpp"

namespace turnstile::runtime {

/// On a fiber: the seam's backend.
seam::Reply request(seam::Access access, const void* address, std::uint64_t operand, std::uint64_t expected,
                    std::source_location where = {});

/// For a std::atomic of any size up to 16 bytes, on a fiber or not. Leaves the value read in `read`, if that
/// is given, and returns whether a compare-exchange succeeded.
bool perform_raw(Op op, std::size_t size, const volatile void* address, const void* operand,
                 const void* expected, void* read, int order, int failure_order = seam::derived_order);

/// What serves a std::atomic outside a fiber. The engine `native` puts its own here.
extern seam::Backend idle_backend;

}  // namespace turnstile::runtime
