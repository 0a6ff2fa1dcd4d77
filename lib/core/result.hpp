#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/schedule.hpp"
#include "core/settings.hpp"

namespace turnstile {

enum class Verdict : std::uint8_t { verified, no_violation_found, violation, inconclusive };
constexpr auto spellings(Verdict /*tag*/) {
  return spelled("verified", "no-violation-found", "violation", "inconclusive");
}

/// One step of a trace, in words. Steps are numbered from 1; 0 stands for an initial value.
struct Step {
  ThreadId thread = 0;
  std::string op;
  std::string order;
  std::string location;
  std::string value;    // What was read, or else what was written.
  std::string written;  // The location's value once the step is done, if the step changes it.
  std::string text;
  std::string file;
  std::uint32_t line = 0;
  std::string source;
  std::optional<std::size_t> reads_from;
  std::optional<std::size_t> newer;          // A stale read: the latest store at the time.
  std::optional<std::size_t> placed_before;  // A store that goes before an older one in modification order.
  bool enters = false;
  bool races = false;
  bool repeats = false;
  bool is_folded = false;  // It has no bearing on what other threads do.
};

struct Variable {
  std::string name;
  std::string initial;
  std::vector<std::size_t> modification_order;  // Empty if it is the order of execution.
};

struct Witness {
  Kind kind = Kind::assertion;
  std::string message;
  std::string seed;
  std::vector<std::string> threads;
  std::vector<Variable> variables;
  std::vector<Step> trace;
  std::vector<std::string> details;  // Call stacks and the like, a line each.
};

struct Fairness {
  bool starvation_free = true;
  std::optional<std::uint32_t> max_bypass;  // Nothing: unbounded.
  bool fcfs = true;
  std::vector<Witness> witnesses;
};

struct Result {
  Verdict verdict = Verdict::inconclusive;
  std::optional<Witness> witness;
  std::optional<Fairness> fairness;
  std::uint64_t states = 0;
  std::uint64_t executions = 0;
  std::size_t atomics = 0;  // How many the subject's threads use.
  double seconds = 0;
  std::vector<std::string> limits;  // What kept the search from covering everything.
  std::vector<std::string> notes;
  Search search = Search::automatic;  // The one that ran, if any.
  std::uint64_t abandoned = 0;
  std::string load_buffering;  // A warning, or nothing.
};

/// What an engine hands back. Its schedules become witnesses only once the real code has confirmed them.
struct Findings {
  Result result;
  std::optional<Schedule> violation;
  std::vector<Schedule> unfairness;
  std::optional<Schedule> buffering;  // Leads to a load-buffering race.
  std::vector<Site> sites;
  bool is_capped = false;    // Nothing but Effort::cap has kept it from a proof so far.
  bool could_reuse = false;  // A thread allocated a size that it had freed.
};

}  // namespace turnstile
