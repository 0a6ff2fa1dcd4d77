#if defined(__x86_64__)

#include <algorithm>
#include <initializer_list>

#include "toolchain/instructions.hpp"

namespace turnstile::toolchain {
namespace {

using Names = std::initializer_list<std::string_view>;

bool is_one_of(std::string_view word, Names names) { return std::ranges::count(names, word) != 0; }
bool starts_with_any(std::string_view word, Names names) {
  return std::ranges::any_of(names, [&](std::string_view name) { return word.starts_with(name); });
}
bool has_part(std::string_view word, std::string_view part) {
  return word.find(part) != std::string_view::npos;
}
bool is_in_memory(std::string_view operand) { return has_part(operand, "(") && !operand.starts_with("%st"); }

unsigned suffix_size(char suffix) {
  return suffix == 'b' ? 1 : suffix == 'w' ? 2 : suffix == 'l' ? 4 : suffix == 'q' ? 8 : 0;
}

unsigned vector_size(const Statement& statement) {
  unsigned size = 0;
  for (const std::string_view operand : statement.operands)
    size = std::max(size, operand.starts_with("%zmm")   ? 64U
                          : operand.starts_with("%ymm") ? 32U
                          : operand.starts_with("%xmm") ? 16U
                                                        : 0U);
  return size;
}

/// 0 for an instruction that only instrumented code gives rise to, such as scalar floating-point arithmetic.
unsigned access_size(const Statement& statement) {
  std::string_view name = statement.mnemonic;
  if (name == "fldt" || name == "fstpt") return 10;
  if (const unsigned width = vector_size(statement)) {
    if (name.starts_with('v')) name.remove_prefix(1);
    if (is_one_of(name, {"movss", "movd", "pinsrd", "pextrd"})) return 4;
    if (is_one_of(name, {"movsd", "movq", "movhps", "movlps", "movhpd", "movlpd", "pinsrq", "pextrq"}))
      return 8;
    const bool is_whole = starts_with_any(name, {"movap", "movup", "movdq", "movnt", "lddqu", "padd", "psub",
                                                 "pcmp", "pand", "por", "pxor", "pmul"}) ||
                          (starts_with_any(name, {"add", "sub", "mul", "div", "min", "max", "fmadd"}) &&
                           name[name.size() - 2] == 'p');
    return is_whole ? width : 0;
  }
  if (name.size() == 6 && starts_with_any(name, {"movz", "movs"})) return suffix_size(name[4]);
  if (name.starts_with("movnti"))
    return statement.operands[0].starts_with("%e") || statement.operands[0].ends_with('d') ? 4 : 8;
  const bool is_integer = is_one_of(name.substr(0, name.size() - 1),
                                    {"mov", "push", "cmp", "test", "add", "sub", "and", "or", "xor", "adc",
                                     "sbb", "inc", "dec", "neg", "not", "imul", "movbe"});
  return is_integer ? suffix_size(name.back()) : 0;
}

bool is_string_move(const Statement& statement) {
  const std::string_view name = statement.mnemonic;
  return name.size() == 5 && starts_with_any(name, {"movs", "stos"}) && suffix_size(name[4]) != 0;
}

/// `arguments` may use any register as it was, and the stack pointer 24 bytes lower.
std::string probe_with(const std::string& arguments) {
  return "\tpushfq; pushq %rdi; pushq %rsi; " + arguments +
         "; call *__turnstile_access@GOTPCREL(%rip); popq %rsi; popq %rdi; popfq\n";
}

std::string code_for(Probe probe, unsigned size) {
  return std::to_string((size * 4) + static_cast<unsigned>(probe));
}

}  // namespace

std::string_view comment_sign() { return "#"; }

bool is_prefix(std::string_view word) {
  return is_one_of(word, {"lock", "rep", "repe", "repz", "repne", "repnz"});
}

bool is_unknowable(const Statement& statement) {
  const std::string_view name = statement.mnemonic;
  if (statement.has_prefix)
    return !is_one_of(name, {"nop", "ret", "retq"}) && !is_string_move(statement) && !name.starts_with("bsf");
  if (std::ranges::any_of(statement.operands, is_in_memory) &&
      (has_part(name, "xchg") || has_part(name, "gather") || has_part(name, "scatter") ||
       std::ranges::any_of(statement.operands,
                           [](std::string_view operand) { return has_part(operand, "{%k"); })))
    return true;
  return has_part(name, "maskmov") ||
         starts_with_any(name, {"rdtsc", "rdrand", "rdseed", "rdpid", "rdpmc", "sys", "xbegin", "mfence",
                                "umwait", "umonitor", "mwait", "monitor", "movdir", "clzero", "cpuid"});
}

bool reaches_out(const Statement& statement) {
  const std::string_view name = statement.mnemonic;
  if (starts_with_any(name, {"lea", "nop", "prefetch"})) return false;
  const bool is_jump = name.starts_with('j');
  const auto is_harmless = [&](std::string_view operand) {
    if (is_jump)
      return !operand.empty() && (operand.starts_with(".L") || (operand[0] >= '0' && operand[0] <= '9'));
    return operand.starts_with('$') || (operand.starts_with('%') && !has_part(operand, ":"));
  };
  return !std::ranges::all_of(statement.operands, is_harmless) ||
         starts_with_any(
             name, {"call", "ret", "push", "pop", "int", "xlat", "stos", "lods", "scas", "cmps", "enter"}) ||
         (name.starts_with("movs") && statement.operands.empty());
}

std::string access_probe(const Statement& statement) {
  if (is_string_move(statement)) {
    const std::string size = std::to_string(4 * suffix_size(statement.mnemonic[4]));
    const std::string count =
        statement.has_prefix ? "imulq $" + size + ", %rcx, %rsi" : "movl $" + size + ", %esi";
    return (statement.mnemonic[0] == 'm' ? probe_with("movq %rsi, %rdi; " + count) : "") +
           probe_with(count + "; incq %rsi");
  }
  const auto operand = std::ranges::find_if(statement.operands, is_in_memory);
  if (operand == statement.operands.end() || operand->starts_with(".L") || has_part(*operand, ":") ||
      has_part(*operand, "@GOT") || has_part(*operand, "@got") || has_part(*operand, "{"))
    return {};
  const unsigned size = access_size(statement);
  if (size == 0) return {};
  const bool writes = operand + 1 == statement.operands.end() &&
                      !starts_with_any(statement.mnemonic, {"cmp", "test", "push", "fld", "imul"});
  const auto report = [&](Probe probe) {
    return probe_with("leaq " + std::string(*operand) +
                      (has_part(*operand, "(%rsp") ? ", %rdi; addq $24" : "") + ", %rdi; movl $" +
                      code_for(probe, size) + ", %esi");
  };
  const bool only_writes =
      writes && (has_part(statement.mnemonic, "mov") || has_part(statement.mnemonic, "st") ||
                 has_part(statement.mnemonic, "extr"));
  return (only_writes ? "" : report(Probe::read)) + (writes ? report(Probe::write) : "");
}

std::string refusal_probe(Probe why) {
  return probe_with("xorl %edi, %edi; movl $" + code_for(why, 0) + ", %esi");
}

}  // namespace turnstile::toolchain

#endif
