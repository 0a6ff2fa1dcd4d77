// One exhaustive search of some code, from building its automata to a verdict.
//
// The reduced program, under a model that allows a little more than RC11, is used only to prove. If it shows
// anything wrong, the search is repeated on the plain program under the exact model, and that decides. So a
// reduction can never cause a violation, and a seed does not depend on one.
#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <vector>

#include "automaton/automata.hpp"
#include "core/budget.hpp"
#include "core/code.hpp"
#include "core/settings.hpp"
#include "engines/states/fairness.hpp"
#include "engines/states/sweep.hpp"

namespace turnstile::states {

struct Conclusion {
  std::optional<Schedule> violation;
  std::optional<FairnessReport> fairness;
  std::optional<Schedule> buffering;
  std::optional<std::pair<SiteId, SiteId>> unsettled_buffering;  // A load and a store that were not cleared.
  std::uint64_t states = 0;
  bool finished = true;
  LocationId long_history = none;  // A location whose history was cut.
  unsigned history_bound = 0;
  std::optional<automaton::Automata::Overflow> overflow;
};

Conclusion search(Code& code, const Settings& settings, Budget& budget, Effort effort);

struct FinalStates {
  /// For each thread the operand of its last action, then for each location its latest value.
  std::set<std::vector<Value>> states;
  bool has_race = false;
};

/// For code whose threads all end.
FinalStates final_states(Code& code, const Settings& settings, Budget& budget);

}  // namespace turnstile::states
