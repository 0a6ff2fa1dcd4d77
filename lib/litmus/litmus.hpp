// Small straight-line programs in herd7's C syntax, run through the explorer's own memory model.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/budget.hpp"
#include "core/operation.hpp"
#include "core/settings.hpp"

namespace turnstile::litmus {

using Register = std::uint32_t;

struct Instruction {
  enum class Type : std::uint8_t {
    access,
    constant,
    copy,
    jump_if_zero,
    add,
    subtract,
    multiply,
    bit_and,
    bit_or,
    bit_xor,
    equal,
    less
  };

  Type type = Type::constant;
  Register result =
      0;              // An access leaves the value read here, and a compare-exchange its success in the next.
  Register left = 0;  // The operand of an access.
  Register right = 0;       // What a compare-exchange expects.
  std::int32_t number = 0;  // A constant, or where to jump.
  Op op = Op::nothing;
  LocationId location = none;
  ActionOrders orders;
};

struct Thread {
  std::vector<Instruction> code;
  Register registers = 0;
};

struct Observed {
  std::string key;         // "0:r1" or "x".
  ThreadId thread = none;  // None for a location.
  std::uint32_t index = 0;
};

struct Test {
  struct Variable {
    std::string name;
    std::int32_t initial = 0;
    bool plain = false;  // Some access to it is.
  };

  std::string name;
  std::vector<Variable> variables;
  std::vector<Thread> threads;
  std::vector<Observed> observed;  // Sorted by key.
};

/// Throws Error, with `file` and a line, for syntax that is not supported.
Test parse(std::string_view text, std::string_view file);

struct Outcomes {
  std::vector<std::string> states;  // Sorted; each like "0:r0=1; x=2".
  bool has_race = false;  // Then the behaviour is undefined. The states include those of the racy executions.
  std::uint64_t executions = 0;  // From a search of graphs.
};

Outcomes run(const Test& test, const Settings& settings, Budget& budget);

}  // namespace turnstile::litmus
