// All that depends on the processor: its registers at a signal, and stepping over one instruction.
#pragma once

#include <ucontext.h>

#include <array>
#include <cstdint>
#include <optional>
#include <string>

#include "support/range.hpp"

namespace turnstile::runtime {

std::uintptr_t instruction_pointer(const ucontext_t& context);

/// Valid on entry to a function.
std::uintptr_t return_address(const ucontext_t& context);

/// The memory that one instruction reads and writes.
struct Footprint {
  bool known = false;
  Range read;
  Range written;
};

/// For the instruction that faulted at `address`. Never known where single steps are not supported.
Footprint footprint(const ucontext_t& context, std::uintptr_t address);

void set_single_step(ucontext_t& context, bool on);

/// The name of an instruction in `code` that cannot be trapped and need not give the same result twice.
std::optional<std::string> unrepeatable_instruction(Range code, bool counts_system_calls);

/// Whether `code` holds the bytes of an instruction that reads the cycle counter.
bool may_read_cycle_counter(Range code);

/// Makes such an instruction fault, on the calling thread.
void forbid_cycle_counter(bool forbidden);

}  // namespace turnstile::runtime
