// What becomes of the calls with which the thread instrumentation reports plain accesses.
//
// A report names what the language says is accessed, which for a bit-field can be more or less than the
// instructions touch. So it is kept, for the check for races, unless an instruction is about to repeat it.
#pragma once

#include <optional>
#include <span>

#include "toolchain/assembly_lines.hpp"

namespace turnstile::toolchain {

struct Report {
  bool writes = false;
  unsigned size = 0;
  const AssemblyLine* repeat = nullptr;  // The instruction that accesses just as much.
};

bool reports_plain_access(std::string_view callee);

/// `lines[at]` is such a call. Nothing if it is for a virtual table, or for a block too large to be other
/// than a copy, whose instructions touch all of it.
std::optional<Report> read_report(std::span<const AssemblyLine> lines, std::size_t at);

}  // namespace turnstile::toolchain
