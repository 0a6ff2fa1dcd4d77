#pragma once

#include <turnstile/detail/seam.hpp>

namespace turnstile::runtime {

/// For a process that will run the subject on real threads, and then end: see native::Connector.
void connect_real_threads(const seam::Subject& subject, seam::Backend backend,
                          void (*fail)(const char* condition, const char* file, unsigned line));

}  // namespace turnstile::runtime
