// Says what a fault means: a failure of the subject, or something that cannot be modelled.
#pragma once

#include <string>

#include "runtime/control.hpp"

namespace turnstile::runtime {

struct Diagnosis {
  Op op = Op::crash;  // Or assertion_failed, stuck or refusal.
  std::string message;
};

/// For all but the faults that only the machine's nets can explain.
Diagnosis diagnose(const Fault& fault, const Control& control);

/// Such as "the global `count`".
std::string memory_at(std::uintptr_t address, const Control& control);

}  // namespace turnstile::runtime
