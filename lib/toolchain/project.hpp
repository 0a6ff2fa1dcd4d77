// Compilation databases.
#pragma once

#include <filesystem>
#include <vector>

#include "toolchain/flags.hpp"

namespace turnstile::toolchain {

/// The flags of each command for `source`, without repeats, in a compile_commands.json or in the one that the
/// folder holds. There is at least one.
std::vector<Flags> flags_in_database(const std::filesystem::path& database,
                                     const std::filesystem::path& source);

}  // namespace turnstile::toolchain
