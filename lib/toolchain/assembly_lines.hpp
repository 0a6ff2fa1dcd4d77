// Splits assembly into statements, and tells the compiler's from those that people wrote.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "toolchain/instructions.hpp"

namespace turnstile::toolchain {

struct AssemblyLine {
  enum class Kind : std::uint8_t {
    other,
    instruction,
    label,       // The compiler's, other than a local one.
    unreadable,  // A directive of inline assembly that may stand for instructions.
    starts_part,
    starts_cold_part,  // Its label, which comes after `starts_part`.
    gives_size,        // The first of these after a function's last part ends the function.
    ends_part,
  };

  Kind kind = Kind::other;
  bool is_inline = false;
  std::string_view text;
  std::string prefixes;  // Those that were statements of their own.
  Statement statement;
};

/// Leaves out comments. The result refers to `assembly`.
std::vector<AssemblyLine> read_assembly(std::string_view assembly);

}  // namespace turnstile::toolchain
