// Compiles a user's file into a shared library, once for each version of it, its headers and its flags.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace turnstile::toolchain {

struct CompileFlags {
  std::vector<std::string> includes;
  std::vector<std::string> defines;

  [[nodiscard]] std::vector<std::string> words() const;
};

/// Returns the library. Throws Error with the compiler's own output.
std::filesystem::path compile(const std::filesystem::path& source, const CompileFlags& flags);

}  // namespace turnstile::toolchain
