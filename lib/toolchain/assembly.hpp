// A pass over the assembly that the compiler has written, for what its thread instrumentation leaves out:
// structures that are passed or returned by value, wide vectors, built-ins, and inline assembly.
//
// Before each instruction that loads or stores, it adds a call that reports the access. Before one whose
// effect cannot be told from its text, the call says so instead, and the check is refused if it gets there.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace turnstile::toolchain {

/// The second argument of `__turnstile_access` is the size times 4, plus one of these. For the last two the
/// size is 0.
enum class Probe : std::uint8_t { read, write, assembly, instruction };

/// The instruction, a long no-op, with which each function that went through the pass starts.
#if defined(__x86_64__)
inline constexpr std::array<std::uint8_t, 7> function_mark{0x0f, 0x1f, 0x80, 't', 'u', 'r', 'n'};
#else
inline constexpr std::array<std::uint8_t, 4> function_mark{0xbf, 0x8e, 0x8e, 0xd2};  // mov xzr, #0x7475
#endif

std::string add_probes(std::string_view assembly);

}  // namespace turnstile::toolchain
