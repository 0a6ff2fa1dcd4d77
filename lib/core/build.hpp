// How a user's file is to be compiled.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace turnstile {

struct CompileFlags {
  std::vector<std::string> includes;
  std::vector<std::string> defines;
  std::vector<std::string> sources;  // More translation units.
  std::vector<std::string> libraries;
  std::vector<std::string> library_folders;
  std::vector<std::string> options;  // Passed on as they are, unless they would defeat the instrumentation.
  std::string database;              // A compile_commands.json, or its folder.
  int processes = 2;
  std::map<std::string, std::string> patched;  // Files, and the text to compile in their place.

  /// The options of the command line that stand for these.
  [[nodiscard]] std::vector<std::string> words() const {
    std::vector<std::string> all;
    const auto add = [&](const char* option, const std::vector<std::string>& values) {
      for (const std::string& value : values) all.push_back(option + value);
    };
    add("-I", includes);
    add("-D", defines);
    add("--source=", sources);
    add("-L", library_folders);
    add("-l", libraries);
    add("--compiler-option=", options);
    if (!database.empty()) all.push_back("--compile-commands=" + database);
    return all;
  }
};

}  // namespace turnstile
