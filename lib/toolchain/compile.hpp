// Compiles a user's files into a shared library whose accesses are all reported to the runtime, once for each
// version of them, their headers and their flags.
#pragma once

#include <filesystem>

#include "core/build.hpp"

namespace turnstile::toolchain {

/// Returns the library. Throws Error with the compiler's own output.
std::filesystem::path compile(const std::filesystem::path& source, const CompileFlags& flags);

}  // namespace turnstile::toolchain
