#if defined(__aarch64__)

#include <algorithm>
#include <initializer_list>

#include "toolchain/instructions.hpp"

namespace turnstile::toolchain {
namespace {

bool starts_with_any(std::string_view word, std::initializer_list<std::string_view> names) {
  return std::ranges::any_of(names, [&](std::string_view name) { return word.starts_with(name); });
}
bool is_in_memory(std::string_view operand) { return operand.starts_with('['); }

/// 0 unless it is a plain load or store of one register or a pair.
unsigned access_size(const Statement& statement) {
  const std::string_view name = statement.mnemonic;
  if (!starts_with_any(name, {"ldr", "str", "ldur", "stur", "ldp", "stp"})) return 0;
  const std::size_t kind = std::string_view("bhsdq").find(statement.operands[0][0]);
  const unsigned one = name.ends_with('b')                                       ? 1
                       : name.ends_with('h')                                     ? 2
                       : name.ends_with("sw") || statement.operands[0][0] == 'w' ? 4
                       : statement.operands[0][0] == 'x'                         ? 8
                       : kind == std::string_view::npos                          ? 0
                                                                                 : 1U << kind;
  return name[2] == 'p' ? 2 * one : one;
}

/// `address` sets x0 from the registers as they were, with the stack pointer 48 bytes lower.
std::string probe_with(const std::string& address, Probe probe, unsigned size) {
  return "\tstp x0, x1, [sp, #-48]!; stp x16, x17, [sp, #16]; str x30, [sp, #32]; " + address +
         "; mov x1, #" + std::to_string((size * 4) + static_cast<unsigned>(probe)) +
         "; adrp x16, :got:__turnstile_access; ldr x16, [x16, :got_lo12:__turnstile_access]; blr x16"
         "; ldr x30, [sp, #32]; ldp x16, x17, [sp, #16]; ldp x0, x1, [sp], #48\n";
}

}  // namespace

std::string_view comment_sign() { return "//"; }

bool is_prefix(std::string_view /*word*/) { return false; }

bool is_unknowable(const Statement& statement) {
  if (std::ranges::any_of(statement.operands, is_in_memory))
    return access_size(statement) == 0 && statement.mnemonic != "prfm";
  if (statement.mnemonic == "mrs")
    return statement.operands.back() != "tpidr_el0" && statement.operands.back() != "TPIDR_EL0";
  return starts_with_any(statement.mnemonic, {"svc", "dmb", "dsb", "wfe", "wfi", "dc"});
}

bool reaches_out(const Statement& statement) {
  return (std::ranges::any_of(statement.operands, is_in_memory) && statement.mnemonic != "prfm") ||
         starts_with_any(statement.mnemonic, {"bl", "br", "ret"});
}

std::string access_probe(const Statement& statement) {
  const auto operand = std::ranges::find_if(statement.operands, is_in_memory);
  if (operand == statement.operands.end() || access_size(statement) == 0) return {};
  const std::string inside(operand->substr(1, operand->find(']') - 1));
  // Tables of the loader, constants, and the saving of registers on entry and exit.
  if (inside.find(":got") != std::string::npos || inside.find(":tls") != std::string::npos ||
      inside.find(":.LC") != std::string::npos ||
      (inside.starts_with("sp") && (operand->ends_with('!') || operand + 1 != statement.operands.end())))
    return {};
  const std::size_t comma = inside.find(',');
  std::string address = comma == std::string::npos ? "mov x0, " + inside : "add x0, " + inside;
  const std::size_t offset = comma == std::string::npos ? comma : inside.find_first_not_of(" #", comma + 1);
  if (offset != std::string::npos && inside[offset] >= '0' && inside[offset] <= '9') {
    // An offset may be larger than one addition takes.
    const unsigned long number = std::stoul(inside.substr(offset), nullptr, 0);
    address = "add x0, " + inside.substr(0, comma) + ", #" + std::to_string(number % 4096) +
              "; add x0, x0, #" + std::to_string(number / 4096) + ", lsl #12";
  }
  if (inside.starts_with("sp")) address += "; add x0, x0, #48";
  return probe_with(address, statement.mnemonic[0] == 's' ? Probe::write : Probe::read,
                    access_size(statement));
}

std::string refusal_probe(Probe why) { return probe_with("mov x0, #0", why, 0); }

}  // namespace turnstile::toolchain

#endif
