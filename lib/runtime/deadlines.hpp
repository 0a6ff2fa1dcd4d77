// Recognises, in source text, the readings of a clock that can reach nothing but the deadlines of timed
// waits:
//
//   x.wait_until(lock, Clock::now() + d)     the sum is a whole argument of a wait
//   auto t = Clock::now() + d;               t is named only as a whole argument of waits
//   timespec t; clock_gettime(c, &t);        t is local, and is named only to add to it, to normalise it, and
//                                            as the last argument of waits
//
// Whatever is not recognised rules out a proof. Relies on: `+` being the library's, and no macro naming `t`;
// only the file itself is searched for such definitions. Checked by "only a reading that makes nothing but
// deadlines is excused".
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace turnstile::runtime {

struct DeadlineUse {
  std::vector<std::uint32_t> member_waits;  // The lines of the C++ waits, each of which has no other wait.
  bool adds_nanoseconds = false;
};

/// For the call that debug information places at this line and column.
std::optional<DeadlineUse> deadline_use(std::string_view source, std::uint32_t line, std::uint32_t column);

}  // namespace turnstile::runtime
