// Source positions and symbol names for addresses in this process.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "support/range.hpp"

namespace turnstile::toolchain {

struct Position {
  std::string file;
  std::uint32_t line = 0;
  std::uint32_t column = 0;
  std::string function;

  /// In the standard library or in turnstile's shim, which users do not want to be shown.
  [[nodiscard]] bool is_system() const;
  /// In the part of those that only passes an atomic operation on.
  [[nodiscard]] bool is_atomic_interface() const;
};

/// Innermost first: one for each function that was inlined at each instruction. Needs debug information.
std::vector<Position> positions_of(std::span<const std::uintptr_t> instructions);

/// The global that holds `address`, such as `counts+4`; empty if there is none.
std::string symbol_at(std::uintptr_t address);

/// The functions of the module that holds `address`, by its symbol table.
std::vector<std::pair<Range, std::string_view>> functions_near(std::uintptr_t address);

std::string demangle(const char* name);

}  // namespace turnstile::toolchain
