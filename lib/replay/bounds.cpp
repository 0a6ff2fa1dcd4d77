#include "replay/bounds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "replay/judge.hpp"
#include "replay/settle.hpp"

namespace turnstile::replay {
namespace {

constexpr std::size_t rounds_for_unlimited = 4;

}  // namespace

Bounds::Bounds(const Settings& settings, const runtime::Machine& machine) {
  const std::size_t threads = machine.threads();
  const std::size_t rounds =
      settings.rounds == unlimited ? rounds_for_unlimited : static_cast<std::size_t>(settings.rounds);
  entries = settings.rounds == unlimited && !machine.is_shared()
                ? rounds * static_cast<std::size_t>(settings.processes)
                : ~std::size_t{0};
  // An entry may take a scan of all threads, during each step of which all the others spin.
  steps = std::min<std::size_t>(1000 + (rounds * threads * threads * (24 + (4 * threads))), 5'000'000);
  if (machine.is_shared()) steps = 2'000;
}

bool Stalls::is_worth_a_look() {
  ++count_;
  return (count_ <= 32 || std::has_single_bit(count_)) && !hang_;
}

std::optional<Schedule> Stalls::look_at(Execution& execution) {
  auto found = settle(execution);
  if (!found || !is_allowed(execution.events())) return std::nullopt;
  if (found->kind != Kind::hang) return found;
  if (!settings_.safety_only && may_stay_asleep(execution.events())) hang_ = std::move(found);
  return std::nullopt;
}

std::optional<Schedule> Stalls::look_at_end(Execution& execution) {
  if (execution.has_lock_cycle()) return is_worth_a_look() ? look_at(execution) : std::nullopt;
  count_ending();
  if (!settings_.require.no_leaks || !execution.leaked_block()) return std::nullopt;
  return Schedule{Kind::leak, execution.choices()};
}

void Stalls::conclude(const Bounds& bounds, Result& result) const {
  std::vector<std::string>& limits = result.limits;
  result.verdict = has_any_ended_ ? Verdict::no_violation_found : Verdict::inconclusive;
  if (!has_any_ended_) limits.emplace_back("no execution came to an end");
  if (bounds.entries != ~std::size_t{0})
    limits.push_back(fmt::format("each execution was ended after {} entries, in place of unlimited rounds",
                                 bounds.entries));
  if (count_ != 0)
    limits.push_back(
        fmt::format("{} executions stalled or reached the limit of {} steps, and were not shown to hang",
                    grouped(count_), grouped(bounds.steps)));
}

}  // namespace turnstile::replay
