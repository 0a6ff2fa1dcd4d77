#include "toolchain/compile.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "support/error.hpp"
#include "support/files.hpp"
#include "support/process.hpp"
#include "support/text.hpp"
#include "toolchain/assembly.hpp"
#include "toolchain/cache.hpp"
#include "toolchain/debug_info.hpp"
#include "toolchain/loading.hpp"
#include "toolchain/project.hpp"

namespace turnstile::toolchain {
namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

void append(Words& words, const Words& more) { words.insert(words.end(), more.begin(), more.end()); }
bool mentions(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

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

/// Changes when the file that `word` names is replaced.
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

/// The library that defines a symbol of turnstile's.
std::string library_of(const void* symbol) {
  Dl_info found{};
  return dladdr(symbol, &found) == 0 ? "" : fs::absolute(found.dli_fname).string();
}

struct Unit {
  fs::path source;
  bool is_c = false;
  Words compiler;  // With the flags that come first.
  Words options;
  std::string text;
  Words search_path;
};

/// What keeps each access, variable and frame of the source in the code, and describes it.
Words code_options(bool is_clang) {
  Words words{"-O0",
              "-g",
              "-g2",
              "-gno-split-dwarf",
              "-w",
              "-fsanitize=thread",
              "-ftrivial-auto-var-init=pattern",
              "-fno-finite-loops",
              "-fno-builtin",
              "-fno-delete-null-pointer-checks",
              "-fno-omit-frame-pointer",
              "-mno-omit-leaf-frame-pointer",
              "-fno-stack-protector",
              "-fno-lto",
              "-fasynchronous-unwind-tables",
              "-fvisibility=hidden"};
  append(words, is_clang ? Words{"-fstandalone-debug", "-mllvm", "-tsan-instrument-read-before-write"}
                         : Words{"-fstack-reuse=none", "-fno-gnu-unique"});
#if defined(__x86_64__)
  words.emplace_back("-mno-red-zone");
  if (!is_clang) words.emplace_back("-maccumulate-outgoing-args");
#else
  if (!is_clang) words.emplace_back("-mtls-dialect=trad");
#endif
  return words;
}

/// The folders that `-v` reports.
Words search_path_in(std::string_view messages) {
  Words folders;
  bool is_listing = false;
  for (const std::string_view line : split(messages, '\n')) {
    const std::size_t quote = line.find('"');
    if (is_listing && line.starts_with(' ')) {
      folders.emplace_back(line.substr(1));
    } else if (!line.starts_with(' ') && line.ends_with('"') && quote + 1 < line.size()) {
      folders.emplace_back(line.substr(quote + 1, line.size() - quote - 2));
    }
    is_listing = line.starts_with("#include") || (is_listing && line.starts_with(' '));
  }
  return folders;
}

class Compilation {
 public:
  Compilation(const fs::path& source, const CompileFlags& flags) : flags_(flags), headers_(cache_.headers()) {
    add_unit(source);
    for (const std::string& more : flags.sources) add_unit(more);
    const std::string hooks = library_of(dlsym(RTLD_DEFAULT, "__turnstile_access"));
    // A fixed address makes pointers to globals the same in every run.
    link_options_ = {"-shared", "-Wl,-z,now,-z,defs,-Bsymbolic,-Ttext-segment=0x1fff00000000", hooks};
    for (const std::string& folder : flags.library_folders) {
      append(link_options_,
             {"-L" + fs::absolute(folder).string(), "-Xlinker", "-rpath", "-Xlinker", fs::absolute(folder)});
    }
    for (const std::string& library : flags.libraries)
      link_options_.push_back(mentions(library, "/") ? fs::absolute(library).string() : "-l" + library);
    append(link_options_, {"-latomic", "-lm"});
    tools_ = fmt::format("{}\n{}", fmt::join(link_options_, "\n"),
                         program_stamp(library_of(reinterpret_cast<const void*>(&compile))));
    for (const Unit& unit : units_) {
      for (const std::string& word : unit.compiler)
        tools_ += fmt::format("\n{} {}", word, word.starts_with('-') ? "" : program_stamp(word));
      tools_ += fmt::to_string(fmt::join(unit.options, "\n"));
    }
  }

  fs::path run() {
    std::string command = fmt::format("{}\n{}", tools_, flags_.processes);
    for (const Unit& unit : units_) command += "\n" + unit.source.string();
    std::string search_paths;
    for (const char* variable : {"CPATH", "CPLUS_INCLUDE_PATH", "C_INCLUDE_PATH"})
      search_paths += environment(variable) + ":";
    // Either may hold a relative path.
    if (search_paths.size() > 3 || !environment("CXX").empty() || !environment("CC").empty())
      command += search_paths + fs::current_path().string();
    if (auto library = flags_.patched.empty() ? cache_.recall(command) : std::nullopt) return *library;

    const Cache::Draft draft(cache_);
    write_atomically(draft / "started", "");
    fs::path library;
    try {
      library = build(draft, {});
    } catch (const Error& error) {
      // The shim's destructors report the end of a lifetime, but a member of a union may not have one.
      if (!mentions(error.what(), "turnstile::") || !mentions(error.what(), "trivial")) throw;
      library = build(draft, {"-DTURNSTILE_TRIVIAL_DESTRUCTORS"});
    }
    if (flags_.patched.empty()) cache_.remember(command, dependencies_, library, draft / "started");
    return library;
  }

 private:
  void add_unit(const fs::path& source) {
    if (!is_regular_file(source)) reject("{}: no such file", source.string());
    // A C file that uses the shim is C++.
    const bool is_c = source.extension() == ".c" && !mentions(read_bytes(source).value_or(""), "<turnstile/");
    Unit& unit = units_.emplace_back(Unit{absolute(source).lexically_normal(), is_c,
                                          compiler_words(is_c ? "CC" : "CXX", is_c ? "cc" : "c++")});
    // The user's own flags come later, and so win.
    unit.compiler.insert(
        std::ranges::find_if(unit.compiler, [](const std::string& word) { return word.starts_with('-'); }),
        {is_c ? "-std=gnu17" : "-std=c++20", "-O2", "-fPIC", "-pthread"});
    unit.options = flags_.database.empty() ? Words() : options_in_database(flags_.database, source);
    for (std::string& option : meaningful_options(flags_.options, fs::current_path())) {
      if (!option.starts_with("-std=") || mentions(option, "++") != is_c)
        unit.options.push_back(std::move(option));
    }
    for (const std::string& folder : flags_.includes)
      unit.options.push_back("-I" + fs::absolute(folder).lexically_normal().string());
    for (const std::string& macro : flags_.defines) unit.options.push_back("-D" + macro);
  }

  std::string run_step(const Words& command) const {
    CommandResult result = run_command(command);
    if (!result.ending.succeeded()) {
      reject("{}{}: cannot be compiled: {} {}{}", result.errors, units_[0].source.string(), command[0],
             result.ending.describe(),
             mentions(result.errors, "undefined")
                 ? "; name other files of the program with --source, and libraries with -l"
                 : "");
    }
    return std::move(result.output);
  }

  Preprocessed preprocess(Unit& unit, const Words& first, const Words& macros, const fs::path& source) {
    Words command = unit.compiler;
    append(command, first);
    append(command, {"-I" + headers_ + "turnstile/model", "-I" + headers_, "-include",
                     headers_ + "turnstile/model/prelude.h", "-DTURNSTILE_CHECKING",
                     fmt::format("-DTURNSTILE_PROCESSES={}", flags_.processes)});
    append(command, unit.options);
    append(command, macros);
    append(command, {"-UNDEBUG", "-U_FORTIFY_SOURCE", "-E", "-x", unit.is_c ? "c" : "c++", source});
    if (!is_clang(unit)) command.emplace_back("-ftrack-macro-expansion=0");
    Words verbose = command;
    append(verbose, {"-dI", "-v"});
    const CommandResult result = run_command(verbose);
    if (!result.ending.succeeded()) run_step(command);
    if (result.output.empty())
      reject("{} did not preprocess {}; set {} to GCC or Clang", command[0], source.string(),
             unit.is_c ? "CC" : "CXX");
    unit.search_path = search_path_in(result.errors);
    return read_preprocessed(result.output, headers_);
  }

  /// Preprocesses a copy of the tree of files, in which the patched ones have their new text.
  Preprocessed preprocess_patched(Unit& unit, const Cache::Draft& draft, const Preprocessed& original,
                                  const Words& macros) {
    const std::string root = draft / "patched";
    for (const std::string& file : original.files) {
      const fs::path path = fs::absolute(file).lexically_normal();
      const auto patched = flags_.patched.find(path);
      if (file.starts_with(headers_) || (patched == flags_.patched.end() && !exists(path))) continue;
      create_directories(fs::path(root + path.string()).parent_path());
      write_atomically(root + path.string(),
                       patched == flags_.patched.end() ? read_bytes(path).value_or("") : patched->second);
    }
    Words first{"-I" + headers_ + "turnstile/model"};
    for (const std::string& folder : unit.search_path) {
      if (!folder.starts_with(headers_))
        first.push_back("-I" + root + fs::absolute(folder).lexically_normal().string());
    }
    Preprocessed result = preprocess(unit, first, macros, root + unit.source.string());
    for (const std::string& file : result.files) {
      if (flags_.patched.contains(fs::absolute(file).lexically_normal()))
        reject("{} is included by its full path, so its patched form cannot be checked", file);
    }
    return result;
  }

  bool is_clang(const Unit& unit) {
    const auto [entry, is_new] = is_clang_.try_emplace(unit.is_c);
    if (is_new) {
      Words command = unit.compiler;
      command.emplace_back("--version");
      entry->second = mentions(run_step(command), "clang");
    }
    return entry->second;
  }

  fs::path build(const Cache::Draft& draft, const Words& macros) {
    std::string key = tools_;
    for (Unit& unit : units_) {
      Preprocessed text = preprocess(unit, {}, macros, unit.source);
      dependencies_.add(text, unit.search_path);
      unit.text =
          flags_.patched.empty() ? std::move(text.text) : preprocess_patched(unit, draft, text, macros).text;
      key += digest(unit.text);
    }
    fs::path library = cache_.library(key);
    if (exists(library)) return library;

    Words link = std::ranges::min_element(units_, {}, &Unit::is_c)->compiler;
    for (const Unit& unit : units_) {
      const std::string name = draft / std::to_string(link.size());
      const std::string input = name + (unit.is_c ? ".i" : ".ii");
      write_atomically(input, unit.text);
      Words command = unit.compiler;
      std::ranges::copy_if(unit.options, std::back_inserter(command),
                           [](const std::string& word) { return !word.starts_with("-i"); });
      append(command, code_options(is_clang(unit)));
      append(command, {"-S", "-o", "-", input});
      write_atomically(link.emplace_back(name + ".s"), add_probes(run_step(command)));
      if (units_.size() == 1) continue;
      // One compiler may not take another's assembly.
      command = unit.compiler;
      append(command, {"-w", "-c", std::exchange(link.back(), name + ".o"), "-o", name + ".o"});
      run_step(command);
    }
    append(link, link_options_);
    append(link, {"-w", "-o", draft / "library", "-Xlinker", "-Map=" + draft / "map"});
    run_step(link);
    refuse_archives(read_bytes(draft / "map").value_or(""));
    defer_initialisers(draft / "library");
    fs::rename(draft / "library", library);
    return library;
  }

  /// Code from a static library would be in the module, and yet not instrumented.
  void refuse_archives(std::string_view map) const {
    const std::vector<std::string_view> lines = split(map, '\n');
    for (std::size_t i = 2; mentions(lines[0], "Archive member") && i < lines.size() && !lines[i].empty();
         ++i) {
      const std::size_t end = lines[i].find(".a(");
      if (end == std::string_view::npos || lines[i].starts_with(' ') || mentions(lines[i], "/libgcc") ||
          mentions(lines[i], "_nonshared.a"))
        continue;
      const std::string_view user =
          mentions(lines[i].substr(end), " (") || i + 1 == lines.size() ? lines[i] : lines[i + 1];
      const std::string_view symbol = user.substr(user.find(" (") + 2);
      reject(
          "{}: it uses {} from the static library {}, whose code cannot be seen; name the library's files "
          "with --source instead",
          units_[0].source.string(), symbol.substr(0, symbol.size() - 1), lines[i].substr(0, end + 2));
    }
  }

  const CompileFlags& flags_;
  Cache cache_;
  std::string headers_;
  std::vector<Unit> units_;
  Words link_options_;
  std::string tools_;  // All that decides the library besides the text.
  Dependencies dependencies_;
  std::map<bool, bool> is_clang_;  // For C++ and for C.
};

}  // namespace

fs::path compile(const fs::path& source, const CompileFlags& flags) {
  return Compilation(source, flags).run();
}

}  // namespace turnstile::toolchain
