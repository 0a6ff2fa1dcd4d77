#include "toolchain/cache.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include <algorithm>
#include <cstdlib>
#include <random>

#include "core/sources.hpp"
#include "support/error.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace turnstile::toolchain {
namespace {

namespace fs = std::filesystem;

bool is_installed(std::string_view path) { return path.starts_with("/usr/"); }

std::int64_t change_time(const struct stat& status) {
  return (status.st_ctim.tv_sec * 1'000'000'000) + status.st_ctim.tv_nsec;
}

/// Changes if any of the paths appears, goes or gets other contents. Sets `newest` to the last such time.
template <class Paths>
std::string state_of(const Paths& paths, std::int64_t& newest) {
  std::string state;
  for (const auto& entry : paths) {
    const std::string path(std::string_view{entry});
    struct stat status{};
    if (stat(path.c_str(), &status) != 0 || S_ISDIR(status.st_mode)) {
      state += S_ISDIR(status.st_mode) ? '/' : '-';
      continue;
    }
    newest = std::max(newest, change_time(status));
    state += is_installed(path) ? fmt::format("{} {} {};", status.st_ino, status.st_size, change_time(status))
                                : digest(read_bytes(path).value_or(""));
  }
  return digest(state);
}

fs::path cache_folder() {
  if (const std::string chosen = environment("TURNSTILE_CACHE"); !chosen.empty()) return fs::absolute(chosen);
  // The specification of XDG_CACHE_HOME says to ignore a relative path.
  if (const fs::path base = environment("XDG_CACHE_HOME"); base.is_absolute()) return base / "turnstile";
  if (const fs::path home = environment("HOME"); home.is_absolute()) return home / ".cache/turnstile";
  reject("there is no home folder to keep compiled subjects in; set TURNSTILE_CACHE");
}

}  // namespace

std::string digest(std::string_view bytes) {
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

void Dependencies::add(const Preprocessed& unit, const std::vector<std::string>& search_path) {
  std::set<std::string> names = unit.names;
  paths_.insert(unit.neighbours.begin(), unit.neighbours.end());
  for (const std::string& file : unit.files) {
    paths_.insert(file);
    const std::string text = read_bytes(file).value_or("");
    for (std::size_t at = 0; (at = text.find("__has_include", at)) != std::string::npos;) {
      at = std::min(text.find_first_not_of("_hasincludext ", at), text.size());
      if (text[at] != '(') continue;
      at = std::min(text.find_first_not_of(' ', at + 1), text.size());
      if (text[at] != '<' && text[at] != '"') {
        is_complete_ = is_complete_ && is_installed(file);
        continue;
      }
      const std::string name = text.substr(at + 1, text.find_first_of(">\"", at + 1) - at - 1);
      names.insert(name);
      paths_.insert(fs::path(file).parent_path() / name);
    }
  }
  std::error_code ignored;
  for (const fs::path folder : search_path) {
    for (const std::string& name : names) {
      // A folder that is missing stands for all that could appear in it.
      const fs::path path = folder / name;
      paths_.insert(is_directory(path.parent_path(), ignored) ? path : path.parent_path());
    }
  }
}

Cache::Cache() : folder_(cache_folder()) {
  std::error_code error;
  // What it holds is loaded and run, so nobody else may write there.
  if (create_directories(folder_, error) || environment("TURNSTILE_CACHE").empty())
    chmod(folder_.c_str(), S_IRWXU);
  if (error || access(folder_.c_str(), W_OK) != 0)
    reject("cannot write the cache {}; set TURNSTILE_CACHE to another folder", folder_.string());
}

std::string Cache::headers() const {
  std::string all;
  for (const EmbeddedFile& file : embedded_files()) all.append(file.path).append(file.text);
  const fs::path folder = folder_ / ("include-" + digest(all));
  for (const EmbeddedFile& file : embedded_files()) {
    if (exists(folder / file.path)) continue;
    create_directories((folder / file.path).parent_path());
    write_atomically(folder / file.path, file.text);
  }
  return folder / "";
}

fs::path Cache::library(std::string_view key) const { return folder_ / (digest(key) + ".so"); }

std::optional<fs::path> Cache::recall(std::string_view command) const {
  const std::string recipe = read_bytes(folder_ / (digest(command) + ".recipe")).value_or("");
  const std::vector<std::string_view> parts = split(recipe, '\0');
  std::int64_t newest = 0;
  if (parts.size() < 3 || !exists(folder_ / parts[0]) ||
      state_of(std::span(parts).subspan(2), newest) != parts[1])
    return std::nullopt;
  return folder_ / parts[0];
}

void Cache::remember(std::string_view command, const Dependencies& dependencies, const fs::path& library,
                     const fs::path& started) const {
  std::int64_t newest = 0;
  const std::string state = state_of(dependencies.paths(), newest);
  struct stat start{};
  if (!dependencies.is_complete() || stat(started.c_str(), &start) != 0 || newest > change_time(start))
    return;
  const std::string separator(1, '\0');
  write_atomically(folder_ / (digest(command) + ".recipe"),
                   fmt::format("{1}{0}{2}{0}{3}", separator, library.filename().string(), state,
                               fmt::join(dependencies.paths(), separator)));
}

Cache::Draft::Draft(const Cache& cache)
    : folder_(cache.folder_ / fmt::format("draft-{}-{:x}", getpid(), std::random_device()())) {
  create_directory(folder_);
}

Cache::Draft::~Draft() {
  std::error_code ignored;
  remove_all(folder_, ignored);
}

}  // namespace turnstile::toolchain
