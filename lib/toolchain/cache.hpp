// The cache has two kinds of entry. A library is named by the preprocessed text that it was made from. A
// recipe, named by the command, saves preprocessing again: it lists every path that was read or looked for,
// with a digest of what was there. Every entry appears by an atomic rename and no library is ever changed, so
// any number of runs can share the cache.
#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "toolchain/preprocessed.hpp"

namespace turnstile::toolchain {

std::string digest(std::string_view bytes);
/// Empty if the variable is not set.
std::string environment(const char* name);

/// What a compilation depended on.
class Dependencies {
 public:
  /// `search_path` lists the folders of headers, also those that do not exist.
  void add(const Preprocessed& unit, const std::vector<std::string>& search_path);

  [[nodiscard]] const std::set<std::string>& paths() const { return paths_; }
  /// False if a file asks for a header by a name that it computes.
  [[nodiscard]] bool is_complete() const { return is_complete_; }

 private:
  std::set<std::string> paths_;
  bool is_complete_ = true;
};

class Cache {
 public:
  /// Creates the folder, for this user alone.
  Cache();

  /// The folder of turnstile's own headers, with a slash at its end.
  [[nodiscard]] std::string headers() const;
  [[nodiscard]] std::filesystem::path library(std::string_view key) const;
  /// The library that `command` gave, if nothing that it depended on has changed.
  [[nodiscard]] std::optional<std::filesystem::path> recall(std::string_view command) const;
  /// Does nothing if a file has changed since `started`, when the preprocessor may have read its old text.
  void remember(std::string_view command, const Dependencies& dependencies,
                const std::filesystem::path& library, const std::filesystem::path& started) const;

  /// A folder in the cache that is removed when it goes.
  class Draft {
   public:
    explicit Draft(const Cache& cache);
    Draft(const Draft&) = delete;
    Draft& operator=(const Draft&) = delete;
    ~Draft();

    [[nodiscard]] std::string operator/(const std::string& name) const { return folder_ / name; }

   private:
    std::filesystem::path folder_;
  };

 private:
  std::filesystem::path folder_;
};

}  // namespace turnstile::toolchain
