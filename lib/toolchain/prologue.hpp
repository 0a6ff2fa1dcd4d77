// Has a function clear its frame on entry. An unoptimised frame is full of slots that are not in use yet, and
// what earlier calls left in them would pass for the thread's state.
#pragma once

#include "support/text.hpp"
#include "toolchain/instructions.hpp"

namespace turnstile::toolchain {

/// Follows a function from its first instruction. It knows the prologues of x86-64 only.
class Prologue {
 public:
  /// The code that is to come after this instruction.
  std::string after(const Statement& statement) {
    const std::string& name = statement.mnemonic;
    const std::vector<std::string>& operands = statement.operands;
    if (is_over_ || name == "endbr64" || name == "pushq") return {};
    const bool moves_stack = operands.size() == 2 && operands[1] == "%rsp" && operands[0].starts_with('$');
    if ((name == "movq" && operands[0] == "%rsp") || (name == "andq" && moves_stack)) return {};
    is_over_ = true;
    const std::int64_t amount = moves_stack ? to_integer(operands[0].substr(1)).value_or(0) : 0;
    const std::int64_t bytes = name == "subq" ? amount : name == "addq" ? -amount : 0;
    if (bytes < 8 || bytes % 8 != 0) return {};
    // Neither r11 nor the flags hold anything at a call.
    if (bytes > 128)
      return "movl $" + std::to_string(bytes) +
             ",%r11d\n770078: movq $0,-8(%rsp,%r11);subq $8,%r11;jnz 770078b\n";
    std::string code;
    for (std::int64_t offset = 0; offset < bytes; offset += 8)
      code += "movq $0," + std::to_string(offset) + "(%rsp)\n";
    return code;
  }

 private:
  bool is_over_ = false;
};

}  // namespace turnstile::toolchain
