// The code around a subject or program: what each of its threads does from start to end.
#pragma once

#include "runtime/control.hpp"

namespace turnstile::runtime {

/// Runs on a fiber, as `control.launch` says.
void run_thread(Control& control);

/// The addresses under which the harness's own shared cells are known to isolated threads.
inline constexpr std::uintptr_t critical_cell = 0;
constexpr std::uintptr_t exit_cell(ThreadId process) { return process + 1; }

}  // namespace turnstile::runtime
