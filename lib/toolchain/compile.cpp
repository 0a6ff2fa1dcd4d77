// The cache has two kinds of entry. A recipe, named by the command, lists the files that the last compilation
// read. A library is named by the command and the contents of those files. Every entry appears by an atomic
// rename and no library is ever changed, so any number of runs can share the cache.

#include "toolchain/compile.hpp"

#include <fmt/format.h>
#include <unistd.h>
#include <xxhash.h>

#include <algorithm>
#include <cstdlib>
#include <random>
#include <set>

#include "core/sources.hpp"
#include "support/error.hpp"
#include "support/files.hpp"
#include "support/process.hpp"
#include "support/text.hpp"

namespace turnstile::toolchain {
namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

std::string digest(std::string_view bytes) {
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

fs::path cache_folder() {
  fs::path folder = environment("TURNSTILE_CACHE");
  if (folder.empty() && !environment("XDG_CACHE_HOME").empty())
    folder = fs::path(environment("XDG_CACHE_HOME")) / "turnstile";
  if (folder.empty() && !environment("HOME").empty())
    folder = fs::path(environment("HOME")) / ".cache/turnstile";
  if (folder.empty()) reject("there is no home folder to keep compiled subjects in; set TURNSTILE_CACHE");
  std::error_code error;
  create_directories(folder, error);
  if (error || access(folder.c_str(), W_OK) != 0)
    reject("cannot write the cache {}; set TURNSTILE_CACHE to another folder", folder.string());
  return absolute(folder);
}

fs::path unpack_headers(const fs::path& cache) {
  std::string all;
  for (const EmbeddedFile& file : embedded_files()) all.append(file.path).append(file.text);
  fs::path folder = cache / ("include-" + digest(all));
  for (const EmbeddedFile& file : embedded_files()) {
    if (!file.path.ends_with(".hpp") || exists(folder / file.path)) continue;
    create_directories((folder / file.path).parent_path());
    write_atomically(folder / file.path, file.text);
  }
  return folder;
}

/// CXX is a program, or words such as "ccache g++ -march=native".
Words compiler_words() {
  const std::string text = environment("CXX");
  if (access(text.c_str(), X_OK) == 0) return {text};
  Words words;
  for (const std::string_view word : split(text, ' ')) {
    if (!word.empty()) words.emplace_back(word);
  }
  return words.empty() ? Words{"c++"} : words;
}

/// Changes when the program that `word` names is replaced.
std::string program_stamp(const std::string& word) {
  const std::string path = environment("PATH");
  for (const std::string_view folder :
       word.find('/') == std::string::npos ? split(path, ':') : std::vector<std::string_view>{""}) {
    std::error_code error;
    const fs::path program = canonical(fs::path(folder) / word, error);
    if (!error)
      return fmt::format("{} {}", program.string(), last_write_time(program).time_since_epoch().count());
  }
  return {};
}

std::string command_key(const Words& command) {
  std::string key = fmt::to_string(fmt::join(command, "\n"));
  const Words compiler = compiler_words();
  for (const std::string& word : compiler) key += "\n" + program_stamp(word);
  const std::string search_paths = environment("CPATH") + "\n" + environment("CPLUS_INCLUDE_PATH");
  // Any of these may hold a relative path.
  if (compiler.size() > 1 || search_paths.size() > 1) key += search_paths + fs::current_path().string();
  return digest(key);
}

/// The prerequisites in a make rule.
Words dependencies_in(std::string_view rule) {
  Words files(1);
  for (std::size_t i = rule.find(':') + 1; i < rule.size(); ++i) {
    const std::string_view pair = rule.substr(i, 2);
    if (pair == "\\ " || pair == "\\#" || pair == "$$") {
      files.back() += rule[++i];
    } else if (rule[i] != ' ' && rule[i] != '\n' && pair != "\\\n") {
      files.back() += rule[i];
    } else if (!files.back().empty()) {
      files.emplace_back();
    }
  }
  std::erase(files, "");
  return files;
}

/// Covers the files' contents, and any file that has appeared where it would now be found first.
std::string contents_key(const Words& files, const CompileFlags& flags, const fs::path& cache) {
  std::string key;
  std::set<fs::path> folders(flags.includes.begin(), flags.includes.end());
  std::set<std::string> names;
  for (const fs::path file : files) {
    key += digest(read_bytes(file).value_or("missing"));
    names.insert(file.filename());
    const bool is_own = !file.string().starts_with("/usr/") && !file.string().starts_with(cache.string());
    if (is_own) folders.insert(file.parent_path());
  }
  std::set<std::string> parents{""};
  for (const fs::path file : files) parents.insert(file.parent_path().filename());
  for (const fs::path& folder : folders) {
    for (const std::string& parent : parents) {
      std::error_code ignored;
      std::set<std::string> present;
      for (const auto& entry : fs::directory_iterator(folder / parent, ignored)) {
        if (names.contains(entry.path().filename())) present.insert(entry.path());
      }
      key += fmt::to_string(fmt::join(present, "\n"));
    }
  }
  return digest(key);
}

/// Removes its files when it goes.
struct Draft {
  explicit Draft(const fs::path& cache)
      : library(cache / fmt::format("draft-{}-{:x}.so", getpid(), std::random_device()())),
        rule(library.string() + ".d") {
    write_atomically(rule, "");
  }
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() {
    std::error_code ignored;
    remove(library, ignored);
    remove(rule, ignored);
  }

  fs::path library;
  fs::path rule;
};

}  // namespace

std::vector<std::string> CompileFlags::words() const {
  Words words;
  for (const std::string& folder : includes) words.push_back("-I" + folder);
  for (const std::string& macro : defines) words.push_back("-D" + macro);
  return words;
}

fs::path compile(const fs::path& source, const CompileFlags& flags) {
  const fs::path cache = cache_folder();
  const std::string headers = unpack_headers(cache);
  CompileFlags anchored = flags;
  for (std::string& folder : anchored.includes) folder = fs::absolute(folder).lexically_normal();
  Words command = compiler_words();
  // -fno-finite-loops keeps an endless loop from being deleted; the user's own flags come later, and so win.
  command.insert(std::ranges::find_if(command, [](const std::string& word) { return word.starts_with('-'); }),
                 {"-std=c++20", "-O2", "-g1", "-fno-finite-loops", "-fPIC", "-shared", "-fvisibility=hidden",
                  "-Wl,-z,now,-z,defs,-Bsymbolic", "-DTURNSTILE_CHECKING", "-I" + headers, "-include",
                  headers + "/turnstile/detail/raw_fence.hpp", "-ffile-prefix-map=" + headers + "/="});
  for (const std::string& word : anchored.words()) command.push_back(word);
  command.insert(command.end(), {"-x", "c++", absolute(source).lexically_normal()});

  const std::string key = command_key(command);
  const fs::path recipe = cache / (key + ".deps");
  const auto library_for = [&](const Words& files) {
    return cache / (digest(key + contents_key(files, anchored, cache)) + ".so");
  };
  if (const auto rule = read_bytes(recipe)) {
    if (fs::path library = library_for(dependencies_in(*rule)); exists(library)) return library;
  }

  for (int attempts = 1;; ++attempts) {
    const Draft draft(cache);
    const auto started = last_write_time(draft.rule);
    Words full = command;
    full.insert(full.end(), {"-o", draft.library, "-MD", "-MT", "subject", "-MF", draft.rule});
    const CommandResult result = run_command(full);
    if (!result.ending.succeeded())
      reject("{}{}{}: cannot be compiled: {} {}", result.output, result.errors, source.string(), command[0],
             result.ending.describe());
    const std::string rule = read_bytes(draft.rule).value_or("");
    const Words files = dependencies_in(rule);
    if (files.empty() || !exists(draft.library))
      reject("{} did not produce a library and a list of headers; set CXX to GCC or Clang", command[0]);
    fs::path library = library_for(files);
    // A file saved during the compilation would put old code under the name of new contents.
    const auto was_saved_meanwhile = [&](const std::string& file) {
      std::error_code ignored;
      const auto time = fs::last_write_time(file, ignored);
      return time > started && time <= fs::file_time_type::clock::now();
    };
    if (std::ranges::any_of(files, was_saved_meanwhile)) {
      if (attempts == 3) reject("{}: its files keep changing while it is compiled", source.string());
      continue;
    }
    rename(draft.library, library);
    write_atomically(recipe, rule);
    return library;
  }
}

}  // namespace turnstile::toolchain
