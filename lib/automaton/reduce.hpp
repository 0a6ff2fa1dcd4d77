// Table folding: partial-order reduction, done once on the automata instead of at every state of the search.
//
// A step that no other thread can observe or affect commutes with all their steps, so it can be taken at once
// after the step before it. Such steps are: reading a location that only this thread writes, storing the
// value that it already holds, any access to a location that nobody else touches, and a read whose value does
// not matter. To tell, each thread's own locations are folded into its state. The critical section commutes
// with everything but another critical section, which is a violation already, so it is put off until the next
// step.
//
// Keeps: every violation and hang; a cycle of folded steps stays a cycle.
// Relies on: the step cannot race or meet a dead object, so locations that are constructed, destroyed, waited
// on or notified are never folded. Where views matter (weak orders, or waits, whose wake-ups depend on
// happens-before) only steps that acquire and release nothing go, and leaving one out only removes
// constraints. Checked by "no reduction changes a verdict".
//
// With `keeps_marks`, a step by which a process enters, makes its first write or passes its doorway is never
// folded. The measures of fairness depend on the order of those steps alone, and on when a process leaves its
// rest, which is only ever put off. So they are kept too, where views do not matter. Checked by "folding
// keeps the measures of fairness".
#pragma once

#include "automaton/program.hpp"

namespace turnstile::automaton {

Program reduce(const Program& program, bool keeps_marks = false);

}  // namespace turnstile::automaton
