// The code around a subject: what each of its threads does from start to end.
#pragma once

#include "runtime/control.hpp"

namespace turnstile::runtime {

/// Runs on a fiber, as the thread `control.thread`.
void run_thread(Control& control);

/// The addresses under which the harness's own shared cells are known.
inline constexpr std::uintptr_t critical_cell = 0;
constexpr std::uintptr_t exit_cell(ThreadId process) { return process + 1; }

}  // namespace turnstile::runtime
