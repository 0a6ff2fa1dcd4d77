// Sets what the machine reports of each stretch of a compiled program against what the stretch really does.
//
// Outputs: the machine undoes the writes that it knows of, so all of the program's memory must then be as
// before. Inputs: with every byte changed that it did not report as one, the stretch must do exactly the same
// again.
#pragma once

#include <cstdint>
#include <filesystem>
#include <set>
#include <string>
#include <vector>

namespace turnstile::testing {

struct Audit {
  std::vector<std::string> faults;  // Each starts with the text of its case.
  std::size_t stretches = 0;
  std::set<const void*> called;  // Of the functions that stand in for the library's.
};

/// The program has one thread, and uses tests/programs/audit/audit.h.
Audit audit(const std::filesystem::path& library, std::uint64_t seed);

/// A program of `cases` random cases that is both C and C++. It goes on with those of the file `written`.
std::string generate_audited(std::uint64_t seed, unsigned cases, const std::string& written);

}  // namespace turnstile::testing
