// What the pass over assembly needs to know of this processor.
#pragma once

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "toolchain/assembly.hpp"

namespace turnstile::toolchain {

struct Statement {
  std::string mnemonic;
  std::vector<std::string> operands;
  bool has_prefix = false;  // Such as `lock` or `rep`.
};

struct MemoryUse {
  Probe probe = Probe::read;
  unsigned size = 0;
  std::string_view operand;
};

std::string_view comment_sign();
bool is_prefix(std::string_view word);
/// Calls count too.
bool is_branch(const Statement& statement);
/// Empty unless it calls a function by name.
std::string_view callee_of(const Statement& statement);
/// Whether it is a way to load atomically that is no plain load.
bool is_atomic_load(const Statement& statement);

/// Nothing if it makes runs differ, orders memory, or touches it in a way that is not known.
std::optional<std::vector<MemoryUse>> memory_uses(const Statement& statement);
/// For inline assembly: whether it touches memory, moves the stack or leaves the function.
bool reaches_out(const Statement& statement);

/// Whether these instructions, a whole function's, meet the conditions for sealing it.
bool keeps_frame_to_itself(std::span<const Statement* const> body);
/// For an operand in a sealed function.
bool is_in_own_frame(std::string_view operand);

/// Whether the operand uses the frame or stack pointer.
bool names_frame(std::string_view operand);
/// The operand for the memory that a call's first argument points to.
std::string_view at_first_argument();
/// The constant that it puts in the register for a call's second argument, if it does.
std::string_view constant_second_argument(const Statement& statement);
/// How many bytes are left of a load whose upper ones are masked off at once.
std::optional<unsigned> unmasked_size(const Statement& before, const Statement& load, const Statement& after);

std::string access_probe(const MemoryUse& use);
std::string refusal_probe(Probe why, std::string_view name);

using Spellings = std::initializer_list<std::string_view>;

inline bool is_one_of(std::string_view word, Spellings names) {
  return std::ranges::find(names, word) != names.end();
}
inline bool starts_with_any(std::string_view word, Spellings names) {
  return std::ranges::any_of(names, [&](std::string_view name) { return word.starts_with(name); });
}
inline bool has_part(std::string_view word, std::string_view part) {
  return word.find(part) != std::string_view::npos;
}

/// For inline assembly, which has been put in lower case.
inline bool is_local_label(std::string_view target) {
  return target.starts_with(".l") || target.find_first_of("0123456789") == 0;
}

/// Puts `name` among the constants, where the code that follows can refer to it as `name_label`.
inline constexpr std::string_view name_label = "770077b";
inline std::string name_constant(std::string_view name) {
  return ".pushsection .rodata\n770077: .asciz \"" + std::string(name.substr(0, name.find_first_of("\"\\"))) +
         "\"\n.popsection\n";
}

}  // namespace turnstile::toolchain
