// The words of a compiler's command line, however they are quoted or wrapped.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace turnstile::toolchain {

using Words = std::vector<std::string>;

inline void append(Words& words, const Words& more) { words.insert(words.end(), more.begin(), more.end()); }
inline bool mentions(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

/// In a response file, a backslash escapes any character, also between quotes.
enum class Quoting : std::uint8_t { shell, response_file };

/// Nothing is expanded.
Words words_in(std::string_view text, Quoting quoting);

/// Replaces each @FILE by its words. Messages start with `origin`.
Words with_response_files(const Words& words, const std::filesystem::path& folder, const std::string& origin);

/// The driver's own words, and then those that it hands to each of its tools, which is the order in which
/// they take effect. Words for the assembler and the linker each get -Wa, or -Wl, in front.
std::vector<Words> unwrapped(const Words& words);

}  // namespace turnstile::toolchain
