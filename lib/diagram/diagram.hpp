// Each thread of a subject as a state machine, with "condition ⇒" and "⇒ effect" on its edges.
#pragma once

#include <cstdint>
#include <string>
#include <turnstile/detail/seam.hpp>
#include <vector>

#include "core/budget.hpp"
#include "core/settings.hpp"

namespace turnstile::diagram {

struct Transition {
  std::uint32_t from = 0;
  std::uint32_t to = 0;
  std::string label;
};

struct StateMachine {
  std::string thread;
  std::vector<std::string> states;  // The first is the start.
  std::vector<Transition> transitions;
};

/// A lock whose automata would be endless with unlimited rounds is drawn for one round.
std::vector<StateMachine> extract(const seam::Subject& subject, Settings settings, Budget& budget);

}  // namespace turnstile::diagram
