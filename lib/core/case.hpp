// One thing to check, and how it turned out.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <turnstile/detail/seam.hpp>
#include <vector>

#include "core/build.hpp"
#include "core/result.hpp"
#include "core/seed.hpp"
#include "core/settings.hpp"

namespace turnstile {

/// A subject, and how to get hold of it.
struct SubjectRef {
  std::string name;
  int min_processes = 1;
  int max_processes = 0;
  bool is_lock = true;
  bool has_coordinator = false;
  std::string source;                     // Where it is registered.
  std::string library;                    // The compiled file, for a user's subject.
  const seam::Subject* linked = nullptr;  // For a subject in this program.
  std::vector<std::string> arguments;     // What names it on the command line; empty if nothing does.
  bool is_program = false;
  std::string file;  // What `library` was compiled from, and how.
  CompileFlags flags;

  [[nodiscard]] bool supports(int processes) const {
    return processes >= min_processes && (max_processes == 0 || processes <= max_processes);
  }
  [[nodiscard]] std::string supported() const;
};

struct Expectation {
  std::optional<Verdict> verdict;  // Nothing: either of the two that pass.
  std::optional<Kind> kind;
  std::optional<bool> starvation_free;
  std::optional<bool> fcfs;
  std::optional<std::string> max_bypass;  // A number, "n-1" or "unbounded".

  /// Takes `pass`, a verdict or a kind.
  void set_outcome(std::string_view text);
  [[nodiscard]] std::string_view outcome() const;
};

struct Case {
  SubjectRef subject;
  Settings settings;
  std::optional<Seed> seed;  // Replay this instead of searching.
  Expectation expected;
  std::string scenario;  // Such as "paper/symmetric"; empty for a case from the command line.
  std::string file;      // The scenario's.
  std::string description;
  std::vector<std::string> tags;

  /// Such as "3x2", or "3" for a test, which has no rounds.
  [[nodiscard]] std::string size() const;
  /// The settings that are not the defaults, such as "relacy bounded sc".
  [[nodiscard]] std::string variant() const;
  [[nodiscard]] std::string name() const;
};

/// In order of precedence.
enum class Standing : std::uint8_t { as_expected, inconclusive, unexpected, bad_input };

constexpr int exit_status(Standing standing) {
  return std::array{0, 3, 1, 2}[static_cast<std::size_t>(standing)];
}

struct CaseReport {
  Case checked;
  Result result;
  std::string error;  // If not empty, there is no result.

  [[nodiscard]] Standing standing() const;
  /// How the result differs from what was expected; empty if it does not.
  [[nodiscard]] std::string surprise() const;
};

std::string bypass_text(const Fairness& fairness);

/// What to paste into a shell, or into a test, to see the witness again.
std::string replay_command(const SubjectRef& subject, std::string_view seed);

}  // namespace turnstile
