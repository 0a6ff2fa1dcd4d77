#include "runtime/processor.hpp"

#if defined(__x86_64__)
#include <Zydis/Zydis.h>
#include <sys/prctl.h>

#include <algorithm>
#include <cstring>
#include <span>
#endif

namespace turnstile::runtime {

#if defined(__x86_64__)

namespace {

std::uintptr_t register_value(const ucontext_t& context, int name) {
  return static_cast<std::uintptr_t>(context.uc_mcontext.gregs[name]);
}

struct Decoded {
  ZydisDecodedInstruction instruction{};
  std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> operands{};

  bool decode(std::uintptr_t address) {
    ZydisDecoder decoder;
    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    return ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder, reinterpret_cast<const void*>(address),
                                               ZYDIS_MAX_INSTRUCTION_LENGTH, &instruction, operands.data()));
  }
};

}  // namespace

std::uintptr_t instruction_pointer(const ucontext_t& context) { return register_value(context, REG_RIP); }

std::uintptr_t return_address(const ucontext_t& context) {
  return *reinterpret_cast<const std::uintptr_t*>(register_value(context, REG_RSP));
}

Footprint footprint(const ucontext_t& context, std::uintptr_t address) {
  Decoded decoded;
  if (!decoded.decode(instruction_pointer(context))) return {};
  const bool is_string = decoded.instruction.meta.category == ZYDIS_CATEGORY_STRINGOP;
  Footprint result{.known = true};
  for (const ZydisDecodedOperand& operand :
       std::span(decoded.operands).first(decoded.instruction.operand_count)) {
    if (operand.type != ZYDIS_OPERAND_TYPE_MEMORY || operand.mem.base == ZYDIS_REGISTER_RSP) continue;
    if (operand.mem.type != ZYDIS_MEMOP_TYPE_MEM) return {};
    if (is_string)
      address = register_value(context, operand.mem.base == ZYDIS_REGISTER_RSI ? REG_RSI : REG_RDI);
    Range& range = (operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0 ? result.written : result.read;
    if (range.size() != 0) return {};
    range = {address, address + (operand.size / 8U)};
  }
  return result;
}

void set_single_step(ucontext_t& context, bool on) {
  constexpr greg_t trap_flag = 0x100;
  greg_t& flags = context.uc_mcontext.gregs[REG_EFL];
  flags = on ? flags | trap_flag : flags & ~trap_flag;
}

std::optional<std::string> unrepeatable_instruction(Range code, bool counts_system_calls) {
  // The opcode bytes also occur inside other instructions. Decoding that starts this far ahead of them has
  // fallen into step with the real instructions by the time that it arrives.
  constexpr std::size_t run_up = 256;
  ZydisDecoder decoder;
  ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
  const std::string_view bytes(code.data(), code.size());
  for (const std::string_view opcode : {"\x0f\xc7", "\x0f\x05"}) {
    for (std::size_t hit = bytes.find(opcode); hit < bytes.size(); hit = bytes.find(opcode, hit + 1)) {
      ZydisDecodedInstruction last{};
      for (std::size_t at = hit - std::min(hit, run_up); at <= hit;
           at += std::max<std::size_t>(last.length, 1)) {
        if (!ZYAN_SUCCESS(
                ZydisDecoderDecodeInstruction(&decoder, nullptr, &bytes[at], bytes.size() - at, &last)))
          last = {};
      }
      const ZydisMnemonic name = last.mnemonic;
      if (name == ZYDIS_MNEMONIC_RDRAND || name == ZYDIS_MNEMONIC_RDSEED || name == ZYDIS_MNEMONIC_RDPID ||
          (name == ZYDIS_MNEMONIC_SYSCALL && counts_system_calls))
        return ZydisMnemonicGetString(name);
    }
  }
  return std::nullopt;
}

bool may_read_cycle_counter(Range code) {
  return memmem(code.data(), code.size(), "\x0f\x31", 2) != nullptr ||
         memmem(code.data(), code.size(), "\x0f\x01\xf9", 3) != nullptr;
}

void forbid_cycle_counter(bool forbidden) { prctl(PR_SET_TSC, forbidden ? PR_TSC_SIGSEGV : PR_TSC_ENABLE); }

#else

std::uintptr_t instruction_pointer(const ucontext_t& context) { return context.uc_mcontext.pc; }
std::uintptr_t return_address(const ucontext_t& context) { return context.uc_mcontext.regs[30]; }
Footprint footprint(const ucontext_t& /*context*/, std::uintptr_t /*address*/) { return {}; }
void set_single_step(ucontext_t& /*context*/, bool /*on*/) {}
std::optional<std::string> unrepeatable_instruction(Range /*code*/, bool /*counts_system_calls*/) {
  return {};
}
bool may_read_cycle_counter(Range /*code*/) { return false; }
void forbid_cycle_counter(bool /*forbidden*/) {}

#endif

}  // namespace turnstile::runtime
