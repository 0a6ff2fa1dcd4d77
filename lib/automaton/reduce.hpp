// Partial-order reduction, done once on the automata instead of at every state of the search.
//
// A step that no other thread can observe or affect commutes with all their steps, so it can be taken at once
// after the step before it. Such steps are: reading a location that only this thread writes, storing the
// value that it already holds, any access to a location that nobody else touches, and a read whose value does
// not matter. To tell, each thread's own locations are folded into its state. The critical section commutes
// with everything but another critical section, which is a violation already, so it is put off until the next
// step.
//
// Every violation and hang of the program is one of the reduced program. Arrival order is not preserved.
// Under the C++ model fewer steps qualify, and leaving one out can only remove constraints.
#pragma once

#include "automaton/program.hpp"

namespace turnstile::automaton {

Program reduce(const Program& program);

}  // namespace turnstile::automaton
