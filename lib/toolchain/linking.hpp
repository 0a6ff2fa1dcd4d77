// What the linker's output says about a library that is to be checked.
#pragma once

#include <functional>
#include <set>
#include <string>
#include <string_view>

namespace turnstile::toolchain {

using Symbols = std::set<std::string, std::less<>>;

/// Code from a static library or an object file would be in the module, and yet not instrumented. The objects
/// that are instrumented are in `own_folder`.
void refuse_foreign_code(std::string_view map, const std::string& own_folder, const std::string& source);

/// The symbols that a linker which was told not to demangle complains of.
Symbols undefined_symbols(std::string_view errors);

/// "size" for the symbol of `Queue<int>::size`.
Symbols member_names(const Symbols& symbols);

/// Lets the assembly link without those of `symbols` that it only calls. Such a call is refused when it runs.
std::string with_optional_calls(const std::string& assembly, const Symbols& symbols);

}  // namespace turnstile::toolchain
