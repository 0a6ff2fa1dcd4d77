#if defined(__x86_64__)

#include "toolchain/instructions.hpp"
#include "toolchain/instructions_x86_table.hpp"

namespace turnstile::toolchain {
namespace {

using Uses = std::vector<MemoryUse>;

bool is_call(std::string_view name) { return name == "call" || name == "callq"; }
bool is_jump(std::string_view name) { return starts_with_any(name, {"j", "loop"}); }

/// Whatever is not plainly something else is in memory: a bare number or symbol is an address.
bool is_in_memory(const Statement& statement, std::string_view operand) {
  if (is_call(statement.mnemonic) || is_jump(statement.mnemonic)) {
    if (!operand.starts_with('*') && !has_part(operand, "%")) return false;
    if (operand.starts_with('*')) operand.remove_prefix(1);
  }
  return operand.starts_with('%') ? has_part(operand, ":") : !starts_with_any(operand, {"$", "{"});
}

/// These have an address for an operand, but neither read nor change what is there.
bool only_names_address(std::string_view name) {
  return is_one_of(name, {"lea", "leaw", "leal", "leaq", "nop", "nopw", "nopl", "nopq", "clflush",
                          "clflushopt", "clwb", "cldemote"}) ||
         name.starts_with("prefetch");
}

/// The compiler's constants, the loader's tables, the thread pointer and the stack protector's word.
bool is_constant(std::string_view operand) {
  return (operand.starts_with(".LC") && operand.ends_with("(%rip)")) ||
         operand.ends_with("@GOTPCREL(%rip)") || operand.ends_with("@gottpoff(%rip)") ||
         operand.ends_with("@GOTTPOFF(%rip)") || is_one_of(operand, {"%fs:0", "%fs:40"});
}

bool moves_stack(std::string_view name) {
  return starts_with_any(name, {"push", "call", "ret", "leave"}) ||
         (name.starts_with("pop") && !name.starts_with("popcnt"));
}

/// For an instruction with no operand in memory. Most of those that use memory all the same have no operand
/// at all, so of these only the harmless are listed. The few that take registers are listed the other way
/// round.
bool is_harmless(const Statement& statement) {
  const std::string_view name = statement.mnemonic;
  if (statement.operands.empty()) {
    return (name.starts_with('f') && !has_part(name, "save") && !has_part(name, "rstor")) ||
           is_one_of(name, {"ret", "retq", "leave", "leaveq", "nop",  "pause", "lfence",     "endbr64",
                            "ud2", "int3", "cbtw",  "cwtl",   "cltq", "cwtd",  "cltd",       "cqto",
                            "cbw", "cwde", "cdqe",  "cwd",    "cdq",  "cqo",   "clc",        "stc",
                            "cmc", "cld",  "lahf",  "sahf",   "emms", "wait",  "vzeroupper", "vzeroall"});
  }
  return !has_part(name, "maskmov") && !is_one_of(name, {"in", "inb", "inw", "inl", "int", "lsl", "lar"}) &&
         !starts_with_any(name,
                          {"rd",    "wr",      "out",    "xbegin", "xabort",   "umwait", "umonitor", "tpause",
                           "mwait", "monitor", "clzero", "enter",  "senduipi", "incssp", "llwp",     "slwp",
                           "lwp",   "tile",    "lret",   "vmrun",  "vmload",   "vmsave", "invlpg"});
}

Uses string_uses(const Statement& statement) {
  const unsigned size = suffix_size(statement.mnemonic[4]);
  const MemoryUse write{statement.has_prefix ? Probe::repeated_write : Probe::write, size, "(%rdi)"};
  if (statement.mnemonic.starts_with("stos")) return Uses{write};
  return Uses{{statement.has_prefix ? Probe::repeated_read : Probe::read, size, "(%rsi)"}, write};
}

bool is_string_move(const Statement& statement) {
  const std::string_view name = statement.mnemonic;
  const auto is_usual = [](std::string_view operand) {
    return is_one_of(operand, {"(%rsi)", "%es:(%rdi)", "%al", "%ax", "%eax", "%rax"});
  };
  return name.size() == 5 && starts_with_any(name, {"movs", "stos"}) && suffix_size(name[4]) != 0 &&
         std::ranges::all_of(statement.operands, is_usual);
}

bool is_statement(const Statement& statement, std::string_view name, Spellings operands) {
  return statement.mnemonic == name && std::ranges::equal(statement.operands, operands);
}

/// A number other than 0, and then the frame pointer alone.
bool is_frame_slot(std::string_view operand) {
  if (operand.starts_with('*')) operand.remove_prefix(1);
  const std::size_t end = operand.find_first_not_of("-0123456789");
  return end != 0 && end != std::string_view::npos && operand.substr(end) == "(%rbp)" && operand[0] != '0';
}

/// For what follows the pushes with which a function starts.
bool keeps_frame(const Statement& statement) {
  const std::string_view name = statement.mnemonic;
  const std::vector<std::string>& operands = statement.operands;
  if (name.starts_with("push")) return false;
  if (is_statement(statement, "popq", {"%rbp"}) || is_statement(statement, "movq", {"%rbp", "%rsp"}))
    return true;
  if (operands.size() == 2 && operands[1] == "%rsp")
    return is_one_of(name, {"subq", "addq"}) ? operands[0].starts_with('$')
                                             : name == "leaq" && is_frame_slot(operands[0]);
  return std::ranges::all_of(operands, [&](std::string_view operand) {
    return !names_frame(operand) || (is_frame_slot(operand) && !name.starts_with("lea"));
  });
}

/// Checked code has no red zone, so the words below the stack pointer are free, and signals spare them. The
/// function that is called puts rdi back, and clears them; see runtime/guest/probe.cpp.
std::string probe_with(const std::string& sets_rdi, Probe probe, unsigned size) {
  return "movq %rdi,-24(%rsp);" + sets_rdi + ";movl $" + std::to_string(probe_code(probe, size)) +
         ",-32(%rsp);call *__turnstile_access@GOTPCREL(%rip)\n";
}

}  // namespace

std::string_view comment_sign() { return "#"; }

bool is_prefix(std::string_view word) {
  return is_one_of(word, {"lock", "rep", "repe", "repz", "repne", "repnz", "data16", "rex64", "notrack"});
}

bool is_branch(const Statement& statement) {
  return is_call(statement.mnemonic) || is_jump(statement.mnemonic) || statement.mnemonic.starts_with("ret");
}

std::string_view callee_of(const Statement& statement) {
  if (!is_call(statement.mnemonic) || statement.operands.size() != 1) return {};
  std::string_view name = statement.operands[0];
  if (name.starts_with('*') && name.ends_with("@GOTPCREL(%rip)")) name.remove_prefix(1);
  return name.substr(0, name.find('@'));
}

bool is_atomic_load(const Statement& statement) { return statement.mnemonic == "cmpxchg16b"; }

std::optional<Uses> memory_uses(const Statement& statement) {
  const std::string_view name = statement.mnemonic;
  if (is_string_move(statement)) return string_uses(statement);
  if (statement.has_prefix && !starts_with_any(name, {"nop", "ret", "bsf", "lea", "call", "jmp"}))
    return std::nullopt;
  if (only_names_address(name)) return Uses{};
  if (name == "sfence") return Uses{{Probe::store_fence, 0, "(%rsp)"}};
  const auto in_memory = [&](std::string_view operand) { return is_in_memory(statement, operand); };
  const auto found = std::ranges::find_if(statement.operands, in_memory);
  if (found == statement.operands.end()) return is_harmless(statement) ? std::optional(Uses{}) : std::nullopt;
  if (std::ranges::count_if(statement.operands, in_memory) != 1) return std::nullopt;

  MemoryUse use = look_up_x86(statement, static_cast<std::size_t>(found - statement.operands.begin()));
  use.operand = std::string_view(*found).substr(0, found->find('{'));
  if (use.operand.starts_with('*')) use.operand.remove_prefix(1);
  if (use.probe == Probe::read && is_constant(use.operand)) return Uses{};
  if (use.size == 0 || (use.operand.starts_with('%') && !use.operand.starts_with("%fs:")) ||
      has_part(use.operand, "@TLSCALL") || has_part(use.operand, "@tlscall"))
    return std::nullopt;
  return Uses{use};
}

bool reaches_out(const Statement& statement) {
  const std::string_view name = statement.mnemonic;
  const std::vector<std::string>& operands = statement.operands;
  if (is_jump(name)) {
    return operands.size() != 1 || has_part(operands[0], "%") || !is_local_label(operands[0]);
  }
  // An exchange also changes its first operand.
  const auto is_special = [](std::string_view operand) {
    return is_one_of(operand, {"%rsp", "%esp", "%sp", "%spl", "%fs", "%gs"});
  };
  if (!operands.empty() &&
      (is_special(operands.back()) || (name.starts_with('x') && is_special(operands[0]))))
    return true;
  const auto in_memory = [&](std::string_view operand) { return is_in_memory(statement, operand); };
  return moves_stack(name) || is_string_move(statement) ||
         (!only_names_address(name) && std::ranges::any_of(operands, in_memory));
}

bool keeps_frame_to_itself(std::span<const Statement* const> body) {
  if (!body.empty() && body[0]->mnemonic == "endbr64") body = body.subspan(1);
  if (body.size() < 2 || !is_statement(*body[0], "pushq", {"%rbp"}) ||
      !is_statement(*body[1], "movq", {"%rsp", "%rbp"}))
    return false;
  // Clang pushes rax to make room.
  const auto saves_register = [](const Statement* statement) {
    return statement->mnemonic == "pushq" && statement->operands.size() == 1 &&
           is_one_of(statement->operands[0], {"%rbx", "%r12", "%r13", "%r14", "%r15", "%rax"});
  };
  return std::all_of(std::find_if_not(body.begin() + 2, body.end(), saves_register), body.end(),
                     [](const Statement* statement) { return keeps_frame(*statement); });
}

/// Above the return address lie the arguments, in the caller's frame.
bool is_in_own_frame(std::string_view operand) {
  return is_frame_slot(operand) && (operand.starts_with('-') || operand == "8(%rbp)");
}

bool names_frame(std::string_view operand) {
  return std::ranges::any_of(Spellings{"%rbp", "%rsp", "%ebp", "%esp", "%bp", "%sp"},
                             [&](std::string_view name) { return has_part(operand, name); });
}

std::string_view at_first_argument() { return "(%rdi)"; }

std::string_view constant_second_argument(const Statement& statement) {
  const std::vector<std::string>& operands = statement.operands;
  if (statement.mnemonic != "movl" || operands.size() != 2 || operands[1] != "%esi" ||
      !operands[0].starts_with('$'))
    return {};
  return operands[0];
}

std::optional<unsigned> unmasked_size(const Statement& before, const Statement& load,
                                      const Statement& after) {
  if (load.operands.size() != 2) return std::nullopt;
  const std::string_view target = load.operands[1];
  if (load.mnemonic == "movl" && is_statement(after, "andl", {"$16777215", target})) return 3;
  for (unsigned size = 5; size < 8 && load.mnemonic == "andq"; ++size) {
    if (is_statement(before, "movabsq", {"$" + std::to_string((std::uint64_t{1} << (8 * size)) - 1), target}))
      return size;
  }
  return std::nullopt;
}

std::string access_probe(const MemoryUse& use) {
  const std::string operand(use.operand);
  // Adding the thread pointer without changing the flags takes a second register.
  if (operand.starts_with("%fs:")) {
    return probe_with(
        "leaq " + operand.substr(4) +
            ",%rdi;movq %rsi,-16(%rsp);movq %fs:0,%rsi;leaq (%rdi,%rsi),%rdi;movq -16(%rsp),%rsi",
        use.probe, use.size);
  }
  return probe_with((has_part(operand, "%") ? "leaq " : "movabsq $") + operand + ",%rdi", use.probe,
                    use.size);
}

std::string refusal_probe(Probe why, std::string_view name) {
  return name_constant(name) + probe_with("leaq " + std::string(name_label) + "(%rip),%rdi", why, 0);
}

}  // namespace turnstile::toolchain

#endif
