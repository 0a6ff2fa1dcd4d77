// The stated limits on input. docs/limits.md lists them for users.
#pragma once

#include <cstddef>

namespace turnstile::limits {

inline constexpr std::size_t file_bytes = std::size_t{1} << 20;
inline constexpr int nesting = 32;
inline constexpr int processes = 64;
inline constexpr unsigned threads = 63;  // Of a program, with its first.
inline constexpr int relacy_threads = 17;
inline constexpr int rounds = 10'000;
inline constexpr std::size_t cases = 10'000;
inline constexpr std::size_t seed_characters = 100'000;
inline constexpr int jobs = 1024;
inline constexpr std::size_t litmus_threads = 16;
inline constexpr std::size_t litmus_locations = 64;
inline constexpr std::size_t litmus_statements = 256;

}  // namespace turnstile::limits
