// Stand-ins for the library functions that a subject may call but whose real effects would escape its
// thread's state: allocation, thread_local lookup, sleeping and printing.
#pragma once

#include <string_view>

namespace turnstile::runtime {

/// Null if `name` has no stand-in. These pass the call on unless a fiber is running, so they can also
/// serve the C++ library, which the host shares.
void* shared_hook(std::string_view name);

/// Null if `name` has no stand-in. These work only on a fiber.
void* fiber_hook(std::string_view name);

}  // namespace turnstile::runtime
