// Stands in for `as` when a build system compiles a test program: adds the probes of assembly.hpp, and hands
// the result to the real assembler. The compiler finds it through -B.
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <iostream>
#include <sstream>
#include <vector>

#include "toolchain/assembly.hpp"
#include "toolchain/instructions.hpp"

namespace {

/// A pragma or an attribute can have GCC optimise a function in a file that is not to be. Only in such a
/// function does it set labels to track variables, and each is made to refuse. One after a call tells
/// nothing.
std::string with_optimised_refused(std::string_view assembly) {
  using turnstile::toolchain::Probe;
  const char* const options = std::getenv("COLLECT_GCC_OPTIONS");
  const bool is_unoptimised = options != nullptr && std::strstr(options, "TURNSTILE_UNOPTIMISED") != nullptr;
  std::string result;
  bool is_in_function = false;
  bool follows_call = false;
  while (is_unoptimised && !assembly.empty()) {
    const std::string_view line = assembly.substr(0, std::min(assembly.find('\n'), assembly.size() - 1) + 1);
    assembly.remove_prefix(line.size());
    result += line;
    if (line.starts_with(".cfi_startproc")) is_in_function = true;
    if (line.starts_with(".cfi_endproc")) is_in_function = false;
    if (is_in_function && !follows_call && line.starts_with(".LVL"))
      result += refusal_probe(Probe::optimised, "");
    if (!line.starts_with('.')) follows_call = turnstile::toolchain::starts_with_any(line, {"call", "bl"});
  }
  return result.append(assembly);
}

/// Clang writes a section for its own linker, of a type that the assembler warns of.
std::string with_known_sections(std::string assembly) {
  constexpr std::string_view type = ",@llvm_linker_options\n";
  if (const std::size_t at = assembly.find(type); at != std::string::npos)
    assembly.replace(at, type.size(), ",@progbits\n");
  return assembly;
}

}  // namespace

int main(int count, char** words) {
  std::vector<char*> arguments(words, words + count);
  std::string assembler = "as";
  arguments[0] = assembler.data();
  std::ostringstream assembly;
  const std::string_view last = arguments.back();
  // Clang puts options after the file.
  const auto input =
      std::ranges::find_if(arguments, [](std::string_view word) { return word.ends_with(".s"); });
  if (input != arguments.end()) {
    assembly << std::ifstream(*input).rdbuf();
    arguments.erase(input);
  } else if (last != "--version" && last != "-v") {
    assembly << std::cin.rdbuf();
  }
  arguments.push_back(nullptr);

  const std::string probed =
      with_optimised_refused(turnstile::toolchain::add_probes(with_known_sections(assembly.str())));
  const int file = memfd_create("assembly", 0);
  if (pwrite(file, probed.data(), probed.size(), 0) == std::ssize(probed) && dup2(file, STDIN_FILENO) >= 0)
    execvp(arguments[0], arguments.data());
  std::perror("turnstile: cannot run the assembler");
  return 1;
}
