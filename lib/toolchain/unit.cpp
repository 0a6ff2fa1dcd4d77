#include "toolchain/unit.hpp"

#include <unistd.h>

#include <algorithm>

#include "support/error.hpp"
#include "support/files.hpp"
#include "support/names.hpp"
#include "toolchain/cache.hpp"
#include "toolchain/project.hpp"

namespace turnstile::toolchain {
namespace {

/// The variable holds a program, or words such as "ccache g++ -march=native".
Words compiler_words(const char* variable, const char* otherwise) {
  const std::string text = environment(variable);
  if (access(text.c_str(), X_OK) == 0) return {text};
  Words words;
  for (const std::string_view word : split(text, ' ')) {
    if (!word.empty()) words.emplace_back(word);
  }
  return words.empty() ? Words{otherwise} : words;
}

Language language_of(const std::filesystem::path& source, const Flags& flags) {
  constexpr auto foreign = spelled(".s", ".sx", ".asm", ".o", ".cu", ".hip", ".m", ".mm", ".f", ".f90");
  if (!flags.language && std::ranges::count(foreign, fold(source.extension().string())) != 0)
    reject("{}: only C and C++ can be checked; leave the file out, or give a stand-in for it",
           source.string());
  const Language stated = flags.language.value_or(source.extension() == ".c" ? Language::c : Language::cxx);
  // A C file that uses the shim is C++.
  return stated == Language::c && mentions(read_bytes(source).value_or(""), "<turnstile/") ? Language::cxx
                                                                                           : stated;
}

}  // namespace

bool Unit::names_ndebug() const {
  const auto names = [](const Flags& command) {
    return std::ranges::any_of(command.preprocess,
                               [](const std::string& word) { return mentions(word, "NDEBUG"); });
  };
  return names(flags) || std::ranges::any_of(rivals, names);
}

Unit make_unit(const std::filesystem::path& source, const CompileFlags& given) {
  if (!is_regular_file(source)) reject("{}: no such file", source.string());
  const std::filesystem::path here = std::filesystem::current_path();
  Flags common = sort_flags(given.options, {"--compiler-option", here});
  for (const std::string& folder : given.includes)
    common.preprocess.push_back("-I" + (here / folder).lexically_normal().string());
  for (const std::string& macro : given.defines) common.preprocess.push_back("-D" + macro);
  std::vector<Flags> commands =
      given.database.empty() ? std::vector<Flags>(1) : flags_in_database(given.database, source);
  for (Flags& command : commands) command.add(common);

  Unit unit{.source = absolute(source).lexically_normal(),
            .language = language_of(source, commands[0]),
            .has_own_command = !given.database.empty()};
  const char* const variable = unit.is_c() ? "CC" : "CXX";
  const Words words = compiler_words(variable, unit.is_c() ? "cc" : "c++");
  const auto first_flag = std::find_if(words.begin() + 1, words.end(), [](const std::string& word) {
    return word.starts_with('-') || word.starts_with('@');
  });
  unit.compiler.assign(words.begin(), first_flag);
  const Flags first = sort_flags({first_flag, words.end()}, {variable, here});
  if (!commands[0].language && first.language) unit.language = language_of(source, first);
  for (const Flags& command : commands) {
    Flags& flags = &command == commands.data() ? unit.flags : unit.rivals.emplace_back();
    flags = first;
    flags.add(command);
    flags.language = language_of(source, flags);
    flags.keep_standards_of(unit.language);
  }
  return unit;
}

}  // namespace turnstile::toolchain
