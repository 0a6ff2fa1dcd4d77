#include "replay/settle.hpp"

#include <algorithm>
#include <bit>
#include <unordered_map>

#include "replay/judge.hpp"

namespace turnstile::replay {
namespace {

constexpr std::size_t most_settling_steps = 20'000;
constexpr std::size_t short_run = 12;
constexpr std::size_t shrinking_steps = 3'000'000;

/// Runs the choices that can be made, and returns the violation of this kind that they lead to, if any.
std::optional<Schedule> attempt(Execution& execution, const std::vector<Choice>& choices, Kind kind) {
  execution.restart();
  std::optional<Trouble> trouble = execution.trouble();
  for (std::size_t i = 0; i < choices.size() && !trouble; ++i) {
    Choice choice = choices[i];
    if (!execution.can_step(choice.thread)) continue;
    const Action& action = execution.pending(choice.thread);
    if (!has_location(action.op) || is_notify(action.op) || is_plain(action.op) || is_primitive(action.op) ||
        choice.detail >= execution.stores(action.location).size()) {
      choice = execution.fresh(choice.thread);
    }
    // A wait that has been moved might sleep through a notification that was meant for it.
    choice.pick = 0;
    choice.spurious = action.op == Op::wait ? choice.detail != 0
                                            : choice.spurious && action.op == Op::compare_exchange_weak;
    execution.step(choice);
    trouble = execution.trouble();
  }
  std::optional<Schedule> found;
  if (trouble) {
    found = schedule_of(execution, *trouble);
  } else if (kind == Kind::hang) {
    found = settle(execution);
    if (!may_stay_asleep(execution.events())) return std::nullopt;
  } else if (const auto race = kind == Kind::data_race && !execution.machine().is_shared()
                                   ? racing_pair(execution.events())
                                   : std::nullopt) {
    found = {kind, execution.choices()};
    found->choices.resize(race->second + 1);
  }
  return found && found->kind == kind && is_allowed(execution.events()) ? found : std::nullopt;
}

}  // namespace

Schedule schedule_of(const Execution& execution, const Trouble& trouble) {
  Schedule schedule{trouble.kind, execution.choices()};
  complete_race(schedule, trouble);
  return schedule;
}

std::optional<Schedule> settle(Execution& execution) {
  std::unordered_map<std::string, std::size_t> seen;
  const std::size_t limit =
      execution.events().size() + (most_settling_steps / (execution.machine().is_shared() ? 4 : 1));
  while (execution.events().size() < limit && execution.owes_progress()) {
    const auto [entry, is_new] = seen.try_emplace(execution.state(), execution.events().size());
    if (!is_new && !is_fair_to_all(execution, std::span(execution.events()).subspan(entry->second))) break;
    if (!is_new) return Schedule{Kind::hang, execution.choices(), entry->second};
    for (ThreadId thread = 0; thread < execution.threads(); ++thread) {
      if (!execution.can_step(thread) || execution.pending(thread).phase == Phase::idle) continue;
      execution.step(execution.fresh(thread));
      if (const auto trouble = execution.trouble()) return schedule_of(execution, *trouble);
    }
  }
  return std::nullopt;
}

Schedule shrink(Execution& execution, Schedule schedule, Budget& budget) {
  const auto prefix = [&] {
    return std::vector(schedule.choices.begin(),
                       schedule.choices.begin() +
                           static_cast<std::ptrdiff_t>(schedule.loop.value_or(schedule.choices.size())));
  };
  // Effort is counted in steps and not in time, so that the result is the same on every machine.
  std::size_t spent = 0;
  const auto improves = [&](const std::vector<Choice>& choices) {
    if (spent > shrinking_steps || execution.machine().is_slow()) return false;
    budget.check();
    auto found = attempt(execution, choices, schedule.kind);
    const std::size_t length = execution.events().size();
    spent += length + (length * length / 64);
    if (!found || found->choices.size() >= schedule.choices.size()) return false;
    schedule = std::move(*found);
    return true;
  };
  try {
    for (std::size_t before = 0; before != schedule.choices.size();) {
      before = schedule.choices.size();
      for (ThreadId thread = execution.threads(); thread-- > 0;) {
        std::vector<Choice> choices = prefix();
        if (std::erase_if(choices, [&](const Choice& choice) { return choice.thread == thread; }) != 0)
          improves(choices);
      }
      // Long runs are tried side by side; short ones, such as one passage through a lock, at every offset.
      for (std::size_t run = prefix().size(); run > 0;
           run = run > short_run ? std::max(run / 2, short_run) : run - 1) {
        for (std::size_t end = prefix().size(); end >= run && spent <= shrinking_steps;
             end = std::min(end - (run > short_run ? run : 1), prefix().size())) {
          std::vector<Choice> choices = prefix();
          choices.erase(choices.begin() + static_cast<std::ptrdiff_t>(end - run),
                        choices.begin() + static_cast<std::ptrdiff_t>(end));
          improves(choices);
        }
      }
    }
  } catch (const Stopped&) {
    return schedule;  // A long witness is better than none.
  }
  return schedule;
}

}  // namespace turnstile::replay
