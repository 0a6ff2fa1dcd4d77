// Stands in for `as` when a build system compiles a test program: adds the probes of assembly.hpp, and hands
// the result to the real assembler. The compiler finds it through -B.
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <fstream>
#include <iostream>
#include <sstream>
#include <vector>

#include "toolchain/assembly.hpp"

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

  const std::string probed = turnstile::toolchain::add_probes(assembly.str());
  const int file = memfd_create("assembly", 0);
  if (pwrite(file, probed.data(), probed.size(), 0) == std::ssize(probed) && dup2(file, STDIN_FILENO) >= 0)
    execvp(arguments[0], arguments.data());
  std::perror("turnstile: cannot run the assembler");
  return 1;
}
