// Reads off the tables which loads could start a load-buffering race. Most programs have none, and need no
// search for one.
#pragma once

#include <utility>
#include <vector>

#include "automaton/program.hpp"
#include "memory/shape.hpp"

namespace turnstile::states {

struct Suspects {
  std::vector<memory::Shape::Suspect> loads;
  std::pair<SiteId, SiteId> first;  // One such load, and a store that can follow it.
};

/// A suspect is a relaxed load of what another thread writes, from which the thread can reach, with no fence,
/// a relaxed store to another location that another thread reads.
Suspects find_suspects(const automaton::Program& program);

}  // namespace turnstile::states
