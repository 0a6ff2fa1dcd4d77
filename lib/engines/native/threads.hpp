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
  bool has_exited = false;  // A program has, with status 0.
};

/// Sends the atomics and the assertions of instrumented code to these two functions.
using Connector = void (*)(const seam::Subject& subject, seam::Backend backend,
                           void (*fail)(const char* condition, const char* file, unsigned line));

/// Ends the process at once if it sees a violation. With unlimited rounds, processes stop after `length`.
void run_threads(const seam::Subject& subject, const Settings& settings, std::uint64_t seed,
                 std::chrono::duration<double> length, Report& report, Connector connect);

}  // namespace turnstile::native
