#include "toolchain/project.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "support/error.hpp"
#include "support/files.hpp"
#include "support/names.hpp"

namespace turnstile::toolchain {
namespace {

/// As a POSIX shell would, without expansions.
std::vector<std::string> shell_words(std::string_view command) {
  std::vector<std::string> words(1);
  char quote = 0;
  for (std::size_t i = 0; i < command.size(); ++i) {
    const char c = command[i];
    const bool escapes = c == '\\' && i + 1 < command.size() &&
                         (quote == 0 || (quote == '"' && std::string_view("\"\\$`").find(command[i + 1]) !=
                                                             std::string_view::npos));
    if (escapes) {
      words.back() += command[++i];
    } else if (quote == 0 ? c == '"' || c == '\'' : c == quote) {
      quote = quote == 0 ? c : '\0';
    } else if (quote == 0 && (c == ' ' || c == '\t')) {
      words.emplace_back();
    } else {
      words.back() += c;
    }
  }
  std::erase(words, "");
  return words;
}

}  // namespace

std::vector<std::string> meaningful_options(const std::vector<std::string>& words,
                                            const std::filesystem::path& folder) {
  constexpr auto with_path =
      spelled("-I", "-isystem", "-iquote", "-idirafter", "-include", "-imacros", "--sysroot=");
  constexpr auto kept =
      spelled("-D", "-U", "-std=", "-m", "-pthread", "-fsigned-char", "-funsigned-char", "-fwrapv",
              "-fno-strict-", "-fshort-", "-fpack-struct", "-fpermissive", "-fms-extensions", "-fcoroutines",
              "-fconcepts", "-fno-rtti", "-fno-exceptions", "-fexceptions", "-fchar8_t", "-fno-char8_t",
              "-fcommon", "-fgnu89-inline", "-fno-threadsafe-statics", "-fconstexpr-", "-ftemplate-",
              "-faligned-new", "-fsized-deallocation", "-fno-access-control");
  constexpr auto dropped = spelled("-mllvm", "-masm", "-mred-zone", "-momit-", "-mno-inline", "-minline",
                                   "-mstringop", "-include-pch");
  std::vector<std::string> options;
  for (std::size_t i = 0; i < words.size(); ++i) {
    std::string word = words[i];
    const auto starts = [&](std::string_view prefix) { return word.starts_with(prefix); };
    const bool has_next = i + 1 < words.size();
    if (word == "-Xclang" || word == "-mllvm") ++i;
    if (std::ranges::any_of(dropped, starts)) continue;
    if (const auto* option = std::ranges::find_if(with_path, starts); option != with_path.end()) {
      const std::string path = word == *option && has_next ? words[++i] : word.substr(option->size());
      // A forced header may also be found on the search path.
      const bool is_searched = *option == "-include" && !exists(folder / path);
      options.push_back(std::string(*option) +
                        (is_searched ? path : absolute(folder / path).lexically_normal().string()));
    } else if (std::ranges::any_of(kept, starts)) {
      options.push_back((word == "-D" || word == "-U") && has_next ? word + words[++i] : word);
    }
  }
  return options;
}

std::vector<std::string> options_in_database(const std::filesystem::path& database,
                                             const std::filesystem::path& source) {
  const std::filesystem::path file = is_directory(database) ? database / "compile_commands.json" : database;
  const auto text = read_bytes(file);
  if (!text)
    reject("{}: no such file; CMake writes one with -DCMAKE_EXPORT_COMPILE_COMMANDS=ON", file.string());
  try {
    const nlohmann::json entries = nlohmann::json::parse(*text);
    if (!entries.is_array()) reject("{}: is not a list of compile commands", file.string());
    for (const nlohmann::json& entry : entries) {
      const std::filesystem::path folder = file.parent_path() / entry.at("directory").get<std::string>();
      std::error_code ignored;
      if (!equivalent(folder / entry.at("file").get<std::string>(), source, ignored)) continue;
      return meaningful_options(entry.contains("arguments")
                                    ? entry["arguments"].get<std::vector<std::string>>()
                                    : shell_words(entry.at("command").get<std::string>()),
                                folder);
    }
  } catch (const nlohmann::json::exception& error) {
    reject("{}: is not a list of compile commands: {}", file.string(), error.what());
  }
  reject("{}: has no command for {}; add the file to a target, or give its flags with -I and -D",
         file.string(), source.string());
}

}  // namespace turnstile::toolchain
