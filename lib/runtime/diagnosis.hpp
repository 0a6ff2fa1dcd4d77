// Says what a fault means: a failure of the subject, or something that cannot be modelled.
#pragma once

#include <string>

#include "runtime/control.hpp"
#include "runtime/guard.hpp"
#include "runtime/imports.hpp"

namespace turnstile::runtime {

struct Diagnosis {
  Op op = Op::crash;  // Or assertion_failed, stuck or refusal.
  std::string message;
};

Diagnosis diagnose(const Fault& fault, const Control& control, const Guard& guard, const Imports& imports);

std::string thread_name(const Control& control, ThreadId thread);

}  // namespace turnstile::runtime
