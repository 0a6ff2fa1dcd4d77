// The processor's registers at a signal, its breakpoint and its floating-point mode.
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

/// The x87 control word, above the SSE one with its flags.
inline constexpr std::uint32_t usual_float_mode = 0x037f'1f80;
inline constexpr std::uint32_t float_flags = 0x3f;
inline std::uint32_t float_mode() {
  std::uint16_t x87 = 0;
  asm volatile("fnstcw %0" : "=m"(x87));
  return std::uint32_t{x87} << 16U | __builtin_ia32_stmxcsr();
}
inline void set_float_mode(std::uint32_t mode) {
  const auto x87 = static_cast<std::uint16_t>(mode >> 16U);
  asm volatile("fldcw %0" : : "m"(x87));
  __builtin_ia32_ldmxcsr(mode & 0xffffU);
}
#else
inline Registers registers_in(const ucontext_t& context) {
  const mcontext_t& machine = context.uc_mcontext;
  return {machine.pc, machine.regs[29], machine.sp, machine.regs[30]};
}
inline constexpr std::array<std::uint8_t, 4> undefined_instruction{};

/// An instruction that changes the mode is refused.
inline constexpr std::uint32_t usual_float_mode = 0;
inline constexpr std::uint32_t float_flags = 0;
inline std::uint32_t float_mode() { return usual_float_mode; }
inline void set_float_mode(std::uint32_t /*mode*/) {}
#endif

}  // namespace turnstile::runtime
