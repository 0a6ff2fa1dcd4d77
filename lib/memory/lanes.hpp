// A view is a row of bytes, one position for each column. Rows are handled eight columns at a time.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

namespace turnstile::memory {

using Lane = std::uint8_t __attribute__((vector_size(8)));

inline constexpr std::size_t lane_columns = sizeof(Lane);
inline constexpr std::uint8_t all_ones = 0xff;

inline Lane larger(Lane a, Lane b) { return a > b ? a : b; }
inline Lane smaller(Lane a, Lane b) { return a < b ? a : b; }
/// `value` where it exceeds `threshold`, and 0 elsewhere.
inline Lane above(Lane value, Lane threshold) { return value > threshold ? value : Lane{}; }
inline bool is_zero(Lane lane) { return std::bit_cast<std::uint64_t>(lane) == 0; }

inline std::uint8_t& cell(Lane* row, std::size_t column) {
  return reinterpret_cast<std::uint8_t*>(row)[column];
}
inline std::uint8_t cell(const Lane* row, std::size_t column) {
  return reinterpret_cast<const std::uint8_t*>(row)[column];
}

inline void join(Lane* into, const Lane* from, std::size_t lanes) {
  for (std::size_t i = 0; i < lanes; ++i) into[i] = larger(into[i], from[i]);
}

}  // namespace turnstile::memory
