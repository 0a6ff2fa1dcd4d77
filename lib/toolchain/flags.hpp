// Compiler flags. Each of the user's is passed on, is known to be harmless, or is refused, as
// turnstile/model/flags.txt says.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "toolchain/words.hpp"

namespace turnstile::toolchain {

#if defined(__x86_64__)
constexpr std::string_view processor = "x86_64";
#else
constexpr std::string_view processor = "aarch64";
#endif

enum class Language : std::uint8_t { c, cxx };

/// The flags that each step gets.
struct Flags {
  Words preprocess;
  Words compile;
  Words link;
  std::optional<Language> language;

  void add(const Flags& later);
  /// Drops a -std that is meant for the other language.
  void keep_standards_of(Language chosen);
  [[nodiscard]] bool has_standard() const;
  bool operator==(const Flags&) const = default;
};

/// Where flags were written.
struct FlagOrigin {
  std::string name;              // For messages.
  std::filesystem::path folder;  // Relative paths start here.
  std::filesystem::path source;  // If they are a whole command, the file that it compiles.
};

/// Throws Error, naming the flag, if one is refused or unknown.
Flags sort_flags(const Words& words, const FlagOrigin& origin);

/// What keeps each access, variable and frame of the source in the code, and describes it.
Words code_flags(bool is_clang);

}  // namespace turnstile::toolchain
