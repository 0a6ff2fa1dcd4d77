#include "replay/trace.hpp"

#include <algorithm>
#include <bit>
#include <map>

#include "runtime/modes.hpp"
#include "support/error.hpp"

namespace turnstile::replay {
namespace {

/// A trace may touch only some elements of an array, so each thread is also run for a while by itself.
std::vector<Action> survey(Execution& execution, std::span<const Event> events) {
  std::vector<Action> actions;
  for (const Event& event : events) actions.push_back(event.action);
  runtime::Machine& machine = execution.machine();
  const auto is_named = [&](const Action& action) {
    if (action.location == none || machine.locations()[action.location].harness) return true;
    return machine.catalogue().label(machine.locations()[action.location].address) != nullptr;
  };
  if (std::ranges::all_of(actions, is_named) || machine.is_slow()) return actions;
  try {
    for (ThreadId thread = 0; thread < execution.threads(); ++thread) {
      execution.restart();
      for (int steps = 0; steps < 200 && execution.can_step(thread); ++steps) {
        actions.push_back(execution.pending(thread));
        execution.step(execution.fresh(thread));
      }
    }
  } catch (const Error&) {
    return actions;  // What cannot be modelled lies off the path of this trace.
  }
  return actions;
}

}  // namespace

std::string text_of(const Event& event, const Step& step, const std::string& expected,
                    const runtime::Machine& machine) {
  const Action& action = event.action;
  const std::string& name = step.location;
  if (event.not_alive) return fmt::format("{} of {}, which is not alive", step.op, name);
  switch (action.op) {
    case Op::load:
    case Op::read: return fmt::format("{} is {}", name, step.value);
    case Op::store:
    case Op::write: return fmt::format("{} = {}", name, step.value);
    case Op::construct: return fmt::format("create {} = {}", name, step.value);
    case Op::destroy: return "destroy " + name;
    case Op::wait:
      return fmt::format("{} is {}: {}", name, step.value,
                         event.sleeps                   ? "sleeps"
                         : event.read == action.operand ? "is woken"
                                                        : "no wait");
    case Op::notify_one:
    case Op::notify_all:
      return fmt::format(
          "{}.{}: wakes {}", name, step.op,
          event.choice.detail == 0 ? "nobody" : std::to_string(std::popcount(event.choice.detail)));
    case Op::fence: return "fence";
    case Op::critical: return "critical section";
    case Op::exit: return "ends";
    case Op::join: return fmt::format("{} {}", event.read == 0 ? "awaits" : "sees", name);
    case Op::assertion_failed: return "assertion failed: " + machine.catalogue().message(action.operand);
    case Op::stuck:
    case Op::crash: return machine.catalogue().message(action.operand);
    default: break;
  }
  if (event.writes) return fmt::format("{}: {} -> {}", name, step.value, step.written);
  return fmt::format("{} is {}: {}", name, step.value,
                     event.read == action.expected ? "fails spuriously" : "not " + expected);
}

Step bare_step(const Event& event, const runtime::Machine& machine) {
  const Action& action = event.action;
  const Site& site = machine.sites()[action.site];
  return {.thread = event.choice.thread,
          .op = std::string(name_of(action.op)),
          .order = std::string(is_ordered(action.op) ? name_of(event.order())
                               : is_plain(action.op) ? "plain"
                                                     : "none"),
          .file = site.file,
          .line = site.line,
          .source = std::string(trim(source_line(site.file, site.line))),
          .enters = event.enters};
}

namespace {

Step step_of(const Event& event, const Names& names, const runtime::Machine& machine) {
  const Action& action = event.action;
  Step step = bare_step(event, machine);
  const auto number = [](EventId id) { return id == none ? std::size_t{0} : std::size_t{id} + 1; };
  if (action.location != none) step.location = names.location(action.location);
  if (action.location != none && !machine.locations()[action.location].harness) {
    if (event.writes) step.value = step.written = names.value(action.location, event.written);
    if (reads(action.op)) {
      step.value = names.value(action.location, event.read);
      step.reads_from = number(event.source);
    }
    if (event.newer != none) (event.writes ? step.placed_before : step.newer) = number(event.newer);
  }
  step.text = text_of(event, step, is_compare(action.op) ? names.value(action.location, action.expected) : "",
                      machine);
  return step;
}

}  // namespace

void write_trace(Execution& execution, std::span<const Event> events, Witness& witness) {
  const runtime::Machine& machine = execution.machine();
  const Names names(machine, survey(execution, events));
  for (ThreadId thread = 0; thread < execution.threads(); ++thread)
    witness.threads.push_back(machine.name_of_thread(thread));
  std::map<LocationId, std::size_t> variable_of;
  for (const Event& event : events) {
    witness.trace.push_back(step_of(event, names, machine));
    const LocationId location = event.action.location;
    if (location == none || machine.locations()[location].harness) continue;
    const auto [entry, is_new] = variable_of.try_emplace(location, witness.variables.size());
    if (is_new)
      witness.variables.push_back(
          {names.location(location), names.value(location, machine.locations()[location].initial), {}});
    std::vector<std::size_t>& order = witness.variables[entry->second].modification_order;
    if (event.writes)
      order.insert(order.end() - static_cast<std::ptrdiff_t>(event.choice.detail), witness.trace.size());
  }
  for (Variable& variable : witness.variables) {
    if (std::ranges::is_sorted(variable.modification_order)) variable.modification_order.clear();
  }
}

}  // namespace turnstile::replay
