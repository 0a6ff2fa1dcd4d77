// The compiler's preprocessed text. It is made without the sanitizer's flag, so that libraries choose the
// code that they ship, and it is an exact key for the cache.
#pragma once

#include <set>
#include <string>
#include <string_view>

namespace turnstile::toolchain {

struct Preprocessed {
  std::string text;
  std::set<std::string> files;       // All that were read.
  std::set<std::string> names;       // All that were looked for on the search path.
  std::set<std::string> neighbours;  // Paths that were tried first, beside the file that asked.
};

/// Takes the output of `-E -dI`. Paths lose `own_headers` from their start. Each atomic call is put back at
/// the line and column that it has in the source, so that two in the arguments of one macro are two sites.
Preprocessed read_preprocessed(std::string_view output, std::string_view own_headers);

}  // namespace turnstile::toolchain
