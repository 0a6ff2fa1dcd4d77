// Changes to preprocessed text, so that unoptimised code does all that the source says, and links.
#pragma once

#include <set>
#include <string>
#include <string_view>

#include "toolchain/flags.hpp"

namespace turnstile::toolchain {

/// Disarms the attributes that would hide accesses, variables or frames, and has the bodies of inline
/// functions used where the language leaves that to the optimiser. Throws Error, naming `source`, for a weak
/// compare-exchange that would pass for strong.
std::string as_written(std::string_view text, Language language, const std::string& source);

/// Makes definitions of the static members with these names that have a value in their class.
std::string with_members_defined(std::string_view text, const std::set<std::string, std::less<>>& names);

}  // namespace turnstile::toolchain
