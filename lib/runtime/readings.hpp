// Who makes a modelled call, and which readings of a clock leave a proof possible.
//
// A timed wait is explored both ways whatever its deadline, so a reading that can reach nothing but deadlines
// has no bearing on the result. That holds of the readings inside libstdc++'s own waits, and of those whose
// source has one of the forms of deadlines.hpp. There a C++ wait is known only by its name, so each must also
// be seen to enter the library.
#pragma once

#include <set>
#include <string>

#include "runtime/control.hpp"

namespace turnstile::runtime {

enum class Reader : std::uint8_t {
  program,     // It may do anything with the reading.
  timed_wait,  // These two are libstdc++'s.
  sleep,
  deadline,
  fraction,  // For a deadline, to whose nanoseconds something is added.
};

/// For any question but `next_child`. What is learnt about readings is added to `facts`.
Value answer_about_call(Question question, const CallStack& stack, std::set<std::string>& facts);

/// The places of those that rule out a proof.
std::set<std::string> unexcused_readings(const std::set<std::string>& facts);

}  // namespace turnstile::runtime
