#include "toolchain/project.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "support/error.hpp"
#include "support/files.hpp"

namespace turnstile::toolchain {
namespace {

/// A target that links the harness has flags for being checked inside its own program.
void drop_harness_flags(Words& words) {
  if (std::erase(words, "-DTURNSTILE_IN_PROGRAM") == 0) return;
  std::erase_if(words, [](const std::string& word) {
    return word == "-DTURNSTILE_UNOPTIMISED" || (word.starts_with("-B") && word.ends_with("/tools")) ||
           word.ends_with("/turnstile.specs") ||
           (word.starts_with('-') && mentions(word, "/turnstile/model"));
  });
}

Flags flags_of_command(Words words, const FlagOrigin& origin) {
  // The compiler comes first, perhaps after launchers such as ccache.
  const auto first_flag = std::ranges::find_if(words, [&](const std::string& word) {
    std::error_code ignored;
    return word.starts_with('-') || word.starts_with('@') ||
           equivalent(origin.folder / word, origin.source, ignored);
  });
  bool is_cxx_driver = false;
  for (const std::string& word : std::span(words.begin(), first_flag)) {
    if (mentions(word, "PATH=") && !word.starts_with("PATH="))
      reject("{}: {} is refused: a command's environment is not applied; use -I", origin.name, word);
    is_cxx_driver = mentions(std::filesystem::path(word).filename().string(), "++");
  }
  words.erase(words.begin(), first_flag);
  drop_harness_flags(words);
  Flags flags = sort_flags(words, origin);
  if (is_cxx_driver && !flags.language) flags.language = Language::cxx;
  return flags;
}

}  // namespace

std::vector<Flags> flags_in_database(const std::filesystem::path& database,
                                     const std::filesystem::path& source) {
  const std::filesystem::path file = is_directory(database) ? database / "compile_commands.json" : database;
  const auto text = read_bytes(file);
  if (!text)
    reject("{}: no such file; CMake writes one with -DCMAKE_EXPORT_COMPILE_COMMANDS=ON", file.string());
  std::vector<Flags> all;
  try {
    const nlohmann::json entries = nlohmann::json::parse(*text);
    if (!entries.is_array()) reject("{}: is not a list of compile commands", file.string());
    for (const nlohmann::json& entry : entries) {
      const std::filesystem::path folder = file.parent_path() / entry.at("directory").get<std::string>();
      std::error_code ignored;
      if (!equivalent(folder / entry.at("file").get<std::string>(), source, ignored)) continue;
      Flags flags = flags_of_command(entry.contains("arguments")
                                         ? entry["arguments"].get<Words>()
                                         : words_in(entry.at("command").get<std::string>(), Quoting::shell),
                                     {file.string() + ", for " + source.filename().string(), folder, source});
      if (std::ranges::count(all, flags) == 0) all.push_back(std::move(flags));
    }
  } catch (const nlohmann::json::exception& error) {
    reject("{}: is not a list of compile commands: {}", file.string(), error.what());
  }
  if (all.empty()) {
    reject("{}: has no command for {}; add the file to a target, or give its flags with -I and -D",
           file.string(), source.string());
  }
  return all;
}

}  // namespace turnstile::toolchain
