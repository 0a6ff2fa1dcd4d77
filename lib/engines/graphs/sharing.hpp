// One pass of the search, shared by a crew. Subtrees are independent, so an idle member takes the options
// nearest the root from a busy one; only the way to them is sent. Each member has a tree of its own, so at
// the end all must accept each other's laps: a lap that one has seen and a continuation that another has seen
// meet there.
#pragma once

#include "core/budget.hpp"
#include "engines/graphs/explorer.hpp"

namespace turnstile::graphs {

enum class Ending : std::uint8_t {
  finished,
  needs_second_look,
  outdated,  // The trees must be cleared. What caused it is known to all.
  alone,     // There is a violation, a cut or a mishap, which one process must find for itself.
};

/// The leader's explorer is in the middle of the pass, and the others' have nothing to do. All get one
/// answer, and if it is `finished` one tally.
Ending share_pass(Explorer& explorer, SharedCode& code, Crew& crew, Budget& budget, std::uint64_t cap);

}  // namespace turnstile::graphs
