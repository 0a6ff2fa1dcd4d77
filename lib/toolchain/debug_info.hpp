// Source positions and symbol names for addresses in this process.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace turnstile::toolchain {

struct Position {
  std::string file;
  std::uint32_t line = 0;
  std::uint32_t column = 0;
  bool via_std_atomic = false;  // The instruction was inlined from <atomic>.
};

/// The innermost position outside the shim and the system headers, given debug information.
std::optional<Position> position_of(std::uintptr_t instruction);

/// The global that holds `address`, such as `counts+4`; empty if there is none.
std::string symbol_at(std::uintptr_t address);

std::string demangle(const char* name);

}  // namespace turnstile::toolchain
