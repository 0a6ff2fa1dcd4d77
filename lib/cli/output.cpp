#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>

#include "cli/commands.hpp"
#include "support/error.hpp"

namespace turnstile::cli {

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0)
    reject("cannot write to standard output");
}

void complain(std::string_view message) { fmt::print(stderr, "{}\n", printable(message)); }

void require_writable(const std::string& path) {
  if (path.empty()) return;
  const std::filesystem::path file = std::filesystem::absolute(path);
  if (is_directory(file)) reject("cannot write {}: it is a folder", path);
  if (access((exists(file) ? file : file.parent_path()).c_str(), W_OK) != 0)
    reject("cannot write {}: {}", path, std::generic_category().message(errno));
  const std::string extension = fold(file.extension().string());
  if (exists(file) &&
      std::ranges::count(spelled(".cpp", ".cc", ".hpp", ".h", ".toml", ".litmus"), extension) != 0) {
    reject("will not write a report over {}; is the report's own name missing?", path);
  }
}

}  // namespace turnstile::cli
