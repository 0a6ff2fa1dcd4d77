// Chooses the modes in which an engine drives the machine.
#pragma once

#include <functional>

#include "runtime/machine.hpp"

namespace turnstile::runtime {

void label(const Machine& machine, Findings& findings);

/// Throws SharingNeeded if the settings ask for what isolated threads cannot show.
void require_isolable(const Settings& settings);

/// Freed blocks are not given out again at first, so that a use after free shows. If that has left a
/// behaviour out, `search` runs with Mode::reusing, and the worse findings stand.
Findings with_reuse(Findings first, const std::function<Findings()>& search);

/// Calls `work(machine)` with isolated threads, and again with shared memory if that turns out to be needed.
template <class Work>
auto with_machine(const seam::Subject& subject, const Settings& settings, Work work) {
  try {
    require_isolable(settings);
    Machine machine(subject, settings, Mode::isolated);
    return work(machine);
  } catch (const SharingNeeded&) {
    Machine machine(subject, settings, Mode::shared);
    return work(machine);
  }
}

}  // namespace turnstile::runtime
