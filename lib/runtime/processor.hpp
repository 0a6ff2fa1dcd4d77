// The processor's registers at a signal, and its breakpoint.
#pragma once

#include <ucontext.h>

#include <array>
#include <cstdint>

namespace turnstile::runtime {

struct Registers {
  std::uintptr_t instruction = 0;
  std::uintptr_t frame = 0;
  std::uintptr_t stack = 0;
  std::uintptr_t link = 0;  // The return address, where a call leaves it in a register.

  /// Valid on entry to a function.
  [[nodiscard]] std::uintptr_t return_address() const {
    return link != 0 ? link : *reinterpret_cast<const std::uintptr_t*>(stack);
  }
};

#if defined(__x86_64__)
inline Registers registers_in(const ucontext_t& context) {
  const auto value = [&](int name) { return static_cast<std::uintptr_t>(context.uc_mcontext.gregs[name]); };
  return {value(REG_RIP), value(REG_RBP), value(REG_RSP)};
}
/// Raises SIGILL, with the instruction pointer still on it.
inline constexpr std::array<std::uint8_t, 2> undefined_instruction{0x0f, 0x0b};
#else
inline Registers registers_in(const ucontext_t& context) {
  const mcontext_t& machine = context.uc_mcontext;
  return {machine.pc, machine.regs[29], machine.sp, machine.regs[30]};
}
inline constexpr std::array<std::uint8_t, 4> undefined_instruction{};
#endif

}  // namespace turnstile::runtime
