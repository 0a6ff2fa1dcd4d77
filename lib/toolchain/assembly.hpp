// A pass over the assembly that the compiler has written. It is the one source of a stretch's inputs and
// outputs: the thread instrumentation omits some accesses and reports others out of order, so its calls for
// them are deleted, or count only for races; see reports.hpp.
//
// Before each instruction that loads or stores, the pass adds a call that reports the access. Before one
// whose effect is not known, the call says so instead, and the check is refused if it gets there. Three kinds
// of access go unreported: to constants and the loader's tables; by calls, returns, pushes and pops to the
// top of the stack; and by a sealed function to its own frame.
//
// A function is sealed if nothing else can have an address in its frame: it never copies the frame or stack
// pointer, never indexes its frame, passes no argument on the stack, has no inline assembly and is in one
// piece.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace turnstile::toolchain {

/// What a probe tells `__turnstile_access`, beside an address and a size.
enum class Probe : std::uint8_t {
  read,
  write,
  update,
  reported_read,  // These three stand for a call of the instrumentation.
  reported_write,
  bounding_read,
  bounded_read,  // If it covers the bounding read before it, then its other bytes cannot race.
  read_or_echo,  // These two may only repeat what a call has just reported; see Control::echo.
  write_or_echo,
  repeated_read,  // The size is that of one element, and the count is in a register.
  repeated_write,
  streaming_write,  // Later stores may overtake it, until a store fence.
  store_fence,
  assembly,  // These three refuse. The address is that of the instruction's name.
  instruction,
  optimised,
};

constexpr unsigned probe_code(Probe probe, unsigned size) {
  return size << 8U | static_cast<unsigned>(probe);
}

/// Each function that went through the pass starts with one of these long no-ops.
#if defined(__x86_64__)
using Mark = std::array<std::uint8_t, 7>;
inline constexpr Mark function_mark{0x0f, 0x1f, 0x80, 't', 'u', 'r', 'n'};
inline constexpr Mark sealed_mark{0x0f, 0x1f, 0x80, 's', 'e', 'a', 'l'};
#else
using Mark = std::array<std::uint8_t, 4>;
inline constexpr Mark function_mark{0xbf, 0x8e, 0x8e, 0xd2};  // mov xzr, #0x7475
inline constexpr Mark sealed_mark{0xbf, 0x6c, 0x8e, 0xd2};    // mov xzr, #0x7365
#endif

inline bool starts_with_mark(const void* function, const Mark& mark) {
  return std::equal(mark.begin(), mark.end(), static_cast<const std::uint8_t*>(function));
}
/// These two take the address of a function's first instruction.
inline bool is_sealed(const void* function) { return starts_with_mark(function, sealed_mark); }
inline bool is_marked(const void* function) {
  return is_sealed(function) || starts_with_mark(function, function_mark);
}

std::string add_probes(std::string_view assembly);

}  // namespace turnstile::toolchain
