// One execution of a subject on real threads and real atomics.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <turnstile/detail/seam.hpp>

#include "core/schedule.hpp"
#include "core/settings.hpp"

namespace turnstile::native {

/// Lives in memory that outlasts the process that fills it in.
struct Report {
  std::optional<Kind> kind;
  std::array<char, 512> message{};
};

/// Ends the process at once if it sees a violation. With unlimited rounds, processes stop after `length`.
void run_threads(const seam::Subject& subject, const Settings& settings, std::uint64_t seed,
                 std::chrono::duration<double> length, Report& report);

}  // namespace turnstile::native
