// Compiler options that come from a user's build system.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace turnstile::toolchain {

/// Those of `words` that decide what the code means. Optimisation, warnings, sanitizers and outputs are left
/// out, and relative paths are taken from `folder`.
std::vector<std::string> meaningful_options(const std::vector<std::string>& words,
                                            const std::filesystem::path& folder);

/// The meaningful options of `source` in a compile_commands.json, or in the one that the folder holds.
std::vector<std::string> options_in_database(const std::filesystem::path& database,
                                             const std::filesystem::path& source);

}  // namespace turnstile::toolchain
