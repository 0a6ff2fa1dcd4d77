// What the dynamic loader knows of the program or shared object that holds a subject's code.
#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "support/range.hpp"

namespace turnstile::toolchain {

/// Put before the name of a function that a program calls and nothing defines.
inline constexpr std::string_view missing_prefix = "__turnstile_missing_";

/// A table entry through which the module reaches a function or a variable of another module.
struct Import {
  std::string_view name;
  void** slot = nullptr;
  bool is_variable = false;
};

struct Module {
  bool is_program = false;
  Range extent;
  Range code;
  Range data;       // Globals and statics, in whole pages.
  Range constants;  // The pages that the loader made read-only; they hold the import table.
  std::size_t tls_module = 0;
  std::size_t tls_size = 0;
  Range tls_image;
  Range tls_block;  // The calling thread's own thread_local variables, if they exist yet.
  std::vector<Import> imports;

  [[nodiscard]] bool imports_symbol(std::string_view name) const {
    return std::ranges::count(imports, name, &Import::name) != 0;
  }
};

Module module_at(const void* address);
/// The module's own definition of a function that it exports, or null.
void* function_in(const Module& module, const std::string& name);

struct Mapping {
  Range range;
  bool writable = false;
  std::string name;
};

/// The readable parts of the address space.
std::vector<Mapping> readable_mappings();

}  // namespace turnstile::toolchain
