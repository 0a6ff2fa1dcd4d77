// Loads a compiled file. A program's initialisers must run inside the model, so the loader is kept from
// running them.
#pragma once

#include <filesystem>
#include <string>
#include <turnstile/detail/seam.hpp>

namespace turnstile::toolchain {

/// The runtime gives each thread its own thread_locals by standing in for `__tls_get_addr`.
void refuse_shared_thread_locals(const std::filesystem::path& library, const std::string& source);

/// Edits the library so that loading it runs none of its code.
void defer_initialisers(const std::filesystem::path& library);

/// The subjects that the library registers, last first, or else its program under `name`; null if it has
/// neither. Registering takes the initialisers, so for subjects they run now.
const seam::Subject* load_library(const std::string& library, const std::string& name,
                                  const std::string& file);

}  // namespace turnstile::toolchain
