#include "litmus/code.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstring>
#include <set>

#include "engines/graphs/search.hpp"
#include "engines/graphs/witness.hpp"
#include "engines/states/search.hpp"

namespace turnstile::litmus {
namespace {

using Type = Instruction::Type;

std::uint32_t evaluate(const Instruction& instruction, std::uint32_t a, std::uint32_t b) {
  switch (instruction.type) {
    case Type::copy: return a;
    case Type::add: return a + b;
    case Type::subtract: return a - b;
    case Type::multiply: return a * b;
    case Type::bit_and: return a & b;
    case Type::bit_or: return a | b;
    case Type::bit_xor: return a ^ b;
    case Type::equal: return a == b ? 1 : 0;
    case Type::less: return static_cast<std::int32_t>(a) < static_cast<std::int32_t>(b) ? 1 : 0;
    default: return static_cast<std::uint32_t>(instruction.number);
  }
}

states::FinalStates by_graphs(Interpreter& interpreter, const Settings& settings, Budget& budget,
                              std::uint64_t& executions) {
  states::FinalStates found;
  const auto note = [&](const graphs::RunState& run) {
    std::vector<Value> state;
    state.reserve(interpreter.threads() + interpreter.locations().size());
    for (ThreadId thread = 0; thread < interpreter.threads(); ++thread)
      state.push_back(run.place(thread)->action.operand);
    for (LocationId location = 0; location < interpreter.locations().size(); ++location)
      state.push_back(run.latest_value(location));
    found.states.insert(std::move(state));
    const bool has_plain = std::ranges::any_of(interpreter.locations(), &Location::plain);
    found.has_race = found.has_race || (has_plain && find_race(axiomatic_graph(run)));
  };
  const graphs::Conclusion conclusion = graphs::search(interpreter, settings, budget, {}, false, note);
  if (!conclusion.finished || conclusion.is_cut) throw Stopped("the program has too many steps");
  executions = conclusion.tally.executions;
  return found;
}

}  // namespace

Interpreter::Interpreter(const Test& test) : test_(test), memory_(test.variables.size()) {
  for (const Test::Variable& variable : test.variables) {
    Value& cell = memory_[locations_.size()] = static_cast<std::uint32_t>(variable.initial);
    const auto address = reinterpret_cast<std::uintptr_t>(&cell);
    locations_.push_back(
        {.address = address, .size = 4, .plain = variable.plain, .initial = cell, .home = address});
  }
}

Paused Interpreter::first_pause(ThreadId thread) {
  return run(thread, Registers(test_.threads[thread].registers + 1));
}

Paused Interpreter::next_pause(ThreadId thread, std::string_view snapshot, Outcome outcome,
                               Patience /*patience*/) {
  Registers registers(snapshot.size() / sizeof(std::uint32_t));
  std::memcpy(registers.data(), snapshot.data(), snapshot.size());
  const Instruction& instruction = test_.threads[thread].code[registers.back()++];
  registers[instruction.result] = static_cast<std::uint32_t>(outcome.value);
  registers[instruction.result + 1] =
      is_compare(instruction.op) && updated_value(action_of(instruction, registers), 4, outcome) ? 1 : 0;
  return run(thread, std::move(registers));
}

Paused Interpreter::run(ThreadId thread, Registers registers) {
  const std::vector<Instruction>& code = test_.threads[thread].code;
  std::uint32_t& counter = registers.back();
  while (counter < code.size() && code[counter].type != Type::access) {
    const Instruction& instruction = code[counter++];
    if (instruction.type != Type::jump_if_zero) {
      registers[instruction.result] =
          evaluate(instruction, registers[instruction.left], registers[instruction.right]);
    } else if (registers[instruction.left] == 0) {
      counter = static_cast<std::uint32_t>(instruction.number);
    }
  }
  Paused paused{
      {},
      std::string(reinterpret_cast<const char*>(registers.data()), registers.size() * sizeof(std::uint32_t))};
  if (counter < code.size()) {
    paused.action = action_of(code[counter], registers);
    return paused;
  }
  Registers ending;
  for (const Observed& observed : test_.observed)
    ending.push_back(observed.thread == thread ? registers[observed.index] : 0);
  const auto [entry, is_new] = ending_ids_.try_emplace(ending, endings_.size());
  if (is_new) endings_.push_back(ending);
  paused.action.operand = entry->second;
  return paused;
}

Action Interpreter::action_of(const Instruction& instruction, const Registers& registers) {
  return {.operand = registers[instruction.left],
          .expected = registers[instruction.right],
          .location = instruction.location,
          .site = site_for(instruction.op, instruction.orders.success, false),
          .failure_site =
              is_compare(instruction.op) ? site_for(instruction.op, instruction.orders.failure, true) : none,
          .op = instruction.op,
          .phase = Phase::running};
}

SiteId Interpreter::site_for(Op op, Order order, bool failure) {
  const Site site{.op = op, .failure = failure, .written = order};
  const auto id = static_cast<SiteId>(std::ranges::find(sites_, site) - sites_.begin());
  if (id == sites_.size()) sites_.push_back(site);
  return id;
}

std::string Interpreter::spell(const std::vector<Value>& state) const {
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < test_.observed.size(); ++i) {
    const Observed& observed = test_.observed[i];
    const Value value =
        observed.thread == none ? state[threads() + observed.index] : endings_[state[observed.thread]][i];
    parts.push_back(fmt::format("{}={}", observed.key, static_cast<std::int32_t>(value)));
  }
  return fmt::to_string(fmt::join(parts, "; "));
}

Outcomes run(const Test& test, const Settings& settings, Budget& budget) {
  Interpreter interpreter(test);
  Settings keeping = settings;
  keeping.keeps_races = true;
  std::uint64_t executions = 0;
  const states::FinalStates found = settings.search == Search::graphs
                                        ? by_graphs(interpreter, keeping, budget, executions)
                                        : states::final_states(interpreter, keeping, budget);
  std::set<std::string> states;
  for (const std::vector<Value>& state : found.states) states.insert(interpreter.spell(state));
  return {{states.begin(), states.end()}, found.has_race, executions};
}

}  // namespace turnstile::litmus
