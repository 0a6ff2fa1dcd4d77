#if defined(__aarch64__)

#include "toolchain/instructions.hpp"

namespace turnstile::toolchain {
namespace {

using Uses = std::vector<MemoryUse>;

bool is_in_memory(std::string_view operand) { return operand.starts_with('['); }
bool is_prefetch(std::string_view name) { return name == "prfm" || name == "prfum"; }

/// For the letter that names a register or an element, or else 0.
unsigned letter_size(char letter) {
  const std::size_t power = std::string_view("bhsdq").find(letter);
  return letter == 'w' ? 4 : letter == 'x' ? 8 : power == std::string_view::npos ? 0 : 1U << power;
}

/// For ld1 to ld4 and their stores, with a list such as {v0.4s, v1.4s}, {v0.16b - v3.16b} or {v0.s}[1].
unsigned list_size(std::string_view name, std::string_view list) {
  const std::size_t dot = list.find('.');
  const std::size_t letter = list.find_first_not_of("0123456789", dot + 1);
  if (!starts_with_any(list, {"{v", "{ v"}) || dot == std::string_view::npos ||
      letter == std::string_view::npos)
    return 0;
  const auto number_at = [&](std::size_t at) {
    return static_cast<unsigned>(std::stoul(std::string(list.substr(at))));
  };
  const unsigned registers = has_part(list, "-")
                                 ? ((number_at(list.rfind('v') + 1) - number_at(list.find('v') + 1)) % 32) + 1
                                 : static_cast<unsigned>(std::ranges::count(list, 'v'));
  const unsigned elements = letter == dot + 1 || name.ends_with('r') ? 1 : number_at(dot + 1);
  return registers * elements * letter_size(list[letter]);
}

/// 0 unless it is a plain load or store.
unsigned access_size(const Statement& statement) {
  const std::string_view name = statement.mnemonic;
  const std::string_view first = statement.operands[0];
  if (first.empty()) return 0;
  if (is_one_of(name, {"ldr", "str", "ldur", "stur"})) return letter_size(first[0]);
  if (is_one_of(name, {"ldp", "stp"})) return 2 * letter_size(first[0]);
  if (is_one_of(name, {"ldrb", "ldrsb", "strb", "ldurb", "ldursb", "sturb"})) return 1;
  if (is_one_of(name, {"ldrh", "ldrsh", "strh", "ldurh", "ldursh", "sturh"})) return 2;
  if (is_one_of(name, {"ldrsw", "ldursw"})) return 4;
  if (name == "ldpsw") return 8;
  if (is_one_of(name,
                {"ld1", "ld2", "ld3", "ld4", "ld1r", "ld2r", "ld3r", "ld4r", "st1", "st2", "st3", "st4"}))
    return list_size(name, first);
  return 0;
}

/// For an instruction with no operand in brackets.
bool is_harmless(const Statement& statement) {
  const std::string_view name = statement.mnemonic;
  const auto is_known_register = [](std::string_view operand) {
    return is_one_of(operand, {"tpidr_el0", "TPIDR_EL0", "fpcr", "FPCR", "nzcv", "NZCV"});
  };
  if (name == "mrs") return std::ranges::any_of(statement.operands, is_known_register);
  if (name == "msr") return !statement.operands.empty() && is_one_of(statement.operands[0], {"nzcv", "NZCV"});
  if (statement.operands.empty())
    return starts_with_any(name, {"ret", "paci", "auti"}) ||
           is_one_of(name, {"nop", "yield", "isb", "bti", "xpaclri"});
  // A load from a label is that of a constant, or of the loader's table.
  if (starts_with_any(name, {"ld", "st"}))
    return name == "ldr" && starts_with_any(statement.operands.back(), {".LC", "=", ":got"});
  return !is_one_of(name,
                    {"svc", "hvc", "smc", "dmb", "dsb", "dc", "ic", "sys", "sysl", "wfet", "wfit", "tstart"});
}

/// `address` sets x0 from the registers as they were, with the stack pointer 48 bytes lower.
std::string probe_with(const std::string& address, Probe probe, unsigned size) {
  return "stp x0, x1, [sp, #-48]!; stp x16, x17, [sp, #16]; str x30, [sp, #32]; " + address + "; mov x1, #" +
         std::to_string(probe_code(probe, size)) +
         "; adrp x16, :got:__turnstile_access; ldr x16, [x16, :got_lo12:__turnstile_access]; blr x16"
         "; ldr x30, [sp, #32]; ldp x16, x17, [sp, #16]; ldp x0, x1, [sp], #48\n";
}

}  // namespace

std::string_view comment_sign() { return "//"; }

bool is_prefix(std::string_view /*word*/) { return false; }

bool is_branch(const Statement& statement) {
  const std::string_view name = statement.mnemonic;
  return starts_with_any(name, {"b.", "bl", "bra", "ret", "cbz", "cbnz", "tbz", "tbnz"}) ||
         is_one_of(name, {"b", "br", "beq", "bne", "bcs", "bcc", "bhs", "bmi", "bpl", "bvs", "bvc", "bhi",
                          "bge", "bgt"});
}

std::string_view callee_of(const Statement& statement) {
  if (statement.mnemonic != "bl" || statement.operands.size() != 1) return {};
  return statement.operands[0];
}

bool is_atomic_load(const Statement& statement) {
  return starts_with_any(statement.mnemonic, {"ldar", "ldapr", "ldapur"});
}

std::optional<Uses> memory_uses(const Statement& statement) {
  if (is_prefetch(statement.mnemonic)) return Uses{};
  const auto operand = std::ranges::find_if(statement.operands, is_in_memory);
  if (operand == statement.operands.end())
    return is_harmless(statement) ? std::optional(Uses{}) : std::nullopt;
  const unsigned size = access_size(statement);
  if (size == 0) return std::nullopt;
  const std::string_view inside = std::string_view(*operand).substr(1, operand->find(']') - 1);
  const bool is_store = statement.mnemonic.starts_with("st");
  const bool is_constant =
      has_part(inside, ":got") || has_part(inside, ":tlsdesc") || has_part(inside, ":.LC");
  const bool moves_stack =
      inside.starts_with("sp") && (operand->ends_with('!') || operand + 1 != statement.operands.end());
  if ((is_constant && !is_store) || moves_stack) return Uses{};
  return Uses{{is_store ? Probe::write : Probe::read, size, inside}};
}

bool reaches_out(const Statement& statement) {
  const std::string_view name = statement.mnemonic;
  const std::vector<std::string>& operands = statement.operands;
  if (is_branch(statement)) {
    return is_one_of(name, {"bl", "br"}) || starts_with_any(name, {"blr", "bra", "ret"}) ||
           operands.empty() || !is_local_label(operands.back());
  }
  return !is_prefetch(name) && !operands.empty() &&
         (std::ranges::any_of(operands, is_in_memory) || is_one_of(operands[0], {"sp", "wsp"}));
}

/// Variables and outgoing arguments are addressed alike here, so no function is sealed.
bool keeps_frame_to_itself(std::span<const Statement* const> /*body*/) { return false; }
bool is_in_own_frame(std::string_view /*operand*/) { return false; }

bool names_frame(std::string_view operand) { return starts_with_any(operand, {"sp", "x29"}); }

std::string_view at_first_argument() { return "x0"; }

std::string_view constant_second_argument(const Statement& statement) {
  const std::vector<std::string>& operands = statement.operands;
  if (statement.mnemonic != "mov" || operands.size() != 2 || !is_one_of(operands[0], {"x1", "w1"}) ||
      operands[1].find_first_not_of("#0123456789") != std::string::npos)
    return {};
  return operands[1];
}

std::optional<unsigned> unmasked_size(const Statement& /*before*/, const Statement& /*load*/,
                                      const Statement& /*after*/) {
  return std::nullopt;
}

std::string access_probe(const MemoryUse& use) {
  const std::string inside(use.operand);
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
  return probe_with(address, use.probe, use.size);
}

std::string refusal_probe(Probe why, std::string_view name) {
  const std::string label(name_label);
  return name_constant(name) + probe_with("adrp x0, " + label + "; add x0, x0, :lo12:" + label, why, 0);
}

}  // namespace turnstile::toolchain

#endif
