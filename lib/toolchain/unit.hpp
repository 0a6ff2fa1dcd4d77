// One file of a program, with its language, its compiler and the user's flags for it.
#pragma once

#include <filesystem>
#include <vector>

#include "core/build.hpp"
#include "toolchain/flags.hpp"

namespace turnstile::toolchain {

struct Unit {
  std::filesystem::path source;
  Language language = Language::cxx;
  Words compiler;  // The program, after any launcher.
  Flags flags;
  std::vector<Flags> rivals;     // From a database's other commands for the file.
  bool has_own_command = false;  // Then the compiler's own standard is the default.
  std::string text;
  Words search_path;

  [[nodiscard]] bool is_c() const { return language == Language::c; }
  /// Whether one of its commands does.
  [[nodiscard]] bool names_ndebug() const;
};

/// Throws Error if the file or one of its flags is refused.
Unit make_unit(const std::filesystem::path& source, const CompileFlags& given);

}  // namespace turnstile::toolchain
