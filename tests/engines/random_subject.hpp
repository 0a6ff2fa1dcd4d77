#pragma once

#include <cstdint>
#include <optional>
#include <turnstile/detail/seam.hpp>

#include "engines/script.hpp"

namespace turnstile::testing {

/// The program is a global, so a subject is valid until the next call.
[[gnu::visibility("default")]] seam::Subject random_subject(bool is_lock, std::uint64_t seed);
/// A sound lock for two processes, among random steps.
[[gnu::visibility("default")]] seam::Subject padded_lock(std::uint64_t seed);
/// Threads with plain data, a heap, a mutex and a condition variable, in loops that retry and wait.
[[gnu::visibility("default")]] seam::Subject planned_program(std::uint64_t seed);

/// Nothing past the last combination.
[[gnu::visibility("default")]] std::optional<seam::Subject> combined_laps(unsigned index);

[[gnu::visibility("default")]] seam::Subject script_subject(const Script& script);

}  // namespace turnstile::testing
