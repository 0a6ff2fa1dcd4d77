#include "toolchain/compile.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "support/error.hpp"
#include "support/files.hpp"
#include "support/process.hpp"
#include "support/text.hpp"
#include "toolchain/assembly.hpp"
#include "toolchain/cache.hpp"
#include "toolchain/debug_info.hpp"
#include "toolchain/linking.hpp"
#include "toolchain/loading.hpp"
#include "toolchain/rewriting.hpp"
#include "toolchain/unit.hpp"

namespace turnstile::toolchain {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view note_with_ndebug =
    "checked with NDEBUG, as given: assert is on, but other code for debugging is left out; to check that, "
    "add "
    "--compiler-option=-UNDEBUG";
constexpr std::string_view note_without_ndebug =
    "checked without NDEBUG, since with it the program's assertions do not compile or its commands disagree; "
    "code "
    "that needs NDEBUG is left out";

/// Holds what is to be said whenever the library is used.
fs::path note_of(fs::path library) { return library += ".note"; }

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
    units_.push_back(make_unit(source, flags));
    for (const std::string& more : flags.sources) units_.push_back(make_unit(more, flags));
    const std::string hooks = library_of(dlsym(RTLD_DEFAULT, "__turnstile_access"));
    // A fixed address makes pointers to globals the same in every run.
    link_options_ = {"-shared", "-Wl,-z,now,-z,defs,-Bsymbolic,-Ttext-segment=0x1fff00000000", hooks};
    for (const std::string& folder : flags.library_folders) {
      append(link_options_,
             {"-L" + fs::absolute(folder).string(), "-Xlinker", "-rpath", "-Xlinker", fs::absolute(folder)});
    }
    for (const std::string& library : flags.libraries)
      link_options_.push_back(mentions(library, "/") ? fs::absolute(library).string() : "-l" + library);
    for (const Unit& unit : units_) append(link_options_, unit.flags.link);
    append(link_options_, {"-pthread", "-latomic", "-lm"});
    tools_ = fmt::format("{}\n{}", fmt::join(link_options_, "\n"),
                         program_stamp(library_of(reinterpret_cast<const void*>(&compile))));
    for (const Unit& unit : units_) {
      for (const std::string& word : unit.compiler)
        tools_ += fmt::format("\n{} {}", word, program_stamp(word));
      tools_ += fmt::format("\n{} {} {}", unit.is_c(), unit.has_own_command,
                            fmt::join(unit.flags.preprocess, "\n"));
      for (const Flags& rival : unit.rivals)
        tools_ += fmt::format("\nor {} {}", rival.language == Language::c, fmt::join(rival.preprocess, "\n"));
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
    fs::path library = build_somehow(draft);
    if (flags_.patched.empty()) cache_.remember(command, dependencies_, library, draft / "started");
    return library;
  }

 private:
  fs::path build_somehow(const Cache::Draft& draft) {
    const bool lacks_standard = std::ranges::any_of(units_, [](const Unit& unit) {
      return unit.has_own_command && !unit.is_c() && !unit.flags.has_standard();
    });
    for (;;) {
      try {
        return build(draft);
      } catch (const Error& error) {
        if (macros_.empty() && mentions(error.what(), "turnstile::") && mentions(error.what(), "trivial")) {
          // The shim's destructors report the end of a lifetime, but a member of a union may not have one.
          macros_ = {"-DTURNSTILE_TRIVIAL_DESTRUCTORS"};
        } else if (lacks_standard && !needs_cxx20_ && mentions(error.what(), "cannot be compiled")) {
          needs_cxx20_ = true;
        } else if (!drops_ndebug_ && std::ranges::any_of(units_, &Unit::names_ndebug) &&
                   (mentions(error.what(), "cannot be compiled") ||
                    mentions(error.what(), "different code"))) {
          drops_ndebug_ = true;
          needs_cxx20_ = false;
        } else {
          throw;
        }
      }
    }
  }

  /// The user's own flags come later, and so win.
  [[nodiscard]] Words command_for(const Unit& unit) const {
    Words command = unit.compiler;
    if (!unit.has_own_command || (needs_cxx20_ && !unit.is_c()))
      command.emplace_back(unit.is_c() ? "-std=gnu17" : "-std=c++20");
    append(command, {"-fPIC", "-pthread"});
    return command;
  }

  [[nodiscard]] Words model_folders() const {
    const std::string model = "-I" + headers_ + "turnstile/model";
    return {model, fmt::format("{}/{}", model, processor)};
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

  Preprocessed preprocess(Unit& unit, const Flags& flags, const Words& first, const fs::path& source) {
    Words command = command_for(unit);
    append(command, model_folders());
    append(command, first);
    // Libraries choose the code that they ship.
    append(command, {"-O2", "-I" + headers_, "-include", headers_ + "turnstile/model/prelude.h",
                     "-DTURNSTILE_CHECKING", fmt::format("-DTURNSTILE_PROCESSES={}", flags_.processes)});
    append(command, flags.preprocess);
    append(command, macros_);
    if (drops_ndebug_) command.emplace_back("-UNDEBUG");
    append(command, {"-E", "-x", unit.is_c() ? "c" : "c++", source});
    if (!is_clang(unit)) command.emplace_back("-ftrack-macro-expansion=0");
    Words verbose = command;
    append(verbose, {"-dI", "-v"});
    const CommandResult result = run_command(verbose);
    if (!result.ending.succeeded()) run_step(command);
    if (result.output.empty())
      reject("{} did not preprocess {}; set {} to GCC or Clang", command[0], source.string(),
             unit.is_c() ? "CC" : "CXX");
    unit.search_path = search_path_in(result.errors);
    return read_preprocessed(result.output, headers_);
  }

  /// Preprocesses a copy of the tree of files, in which the patched ones have their new text.
  Preprocessed preprocess_patched(Unit& unit, const Cache::Draft& draft, const Preprocessed& original) {
    const std::string root = draft / "patched";
    for (const std::string& file : original.files) {
      const fs::path path = fs::absolute(file).lexically_normal();
      const auto patched = flags_.patched.find(path);
      if (file.starts_with(headers_) || (patched == flags_.patched.end() && !exists(path))) continue;
      create_directories(fs::path(root + path.string()).parent_path());
      write_atomically(root + path.string(),
                       patched == flags_.patched.end() ? read_bytes(path).value_or("") : patched->second);
    }
    Words first;
    for (const std::string& folder : unit.search_path) {
      if (!folder.starts_with(headers_))
        first.push_back("-I" + root + fs::absolute(folder).lexically_normal().string());
    }
    Preprocessed result = preprocess(unit, unit.flags, first, root + unit.source.string());
    for (const std::string& file : result.files) {
      if (flags_.patched.contains(fs::absolute(file).lexically_normal()))
        reject("{} is included by its full path, so its patched form cannot be checked", file);
    }
    return result;
  }

  bool is_clang(const Unit& unit) {
    const auto [entry, is_new] = is_clang_.try_emplace(unit.compiler);
    if (is_new) {
      Words command = unit.compiler;
      command.emplace_back("--version");
      entry->second = mentions(run_step(command), "clang");
    }
    return entry->second;
  }

  /// A file that is in two targets is fine, if both make the same of it.
  void refuse_rivals(Unit& unit, const std::string& text) {
    for (const Flags& rival : unit.rivals) {
      if (rival.language == unit.language && rival.compile == unit.flags.compile) {
        const Preprocessed other = preprocess(unit, rival, {}, unit.source);
        dependencies_.add(other, unit.search_path);
        if (other.text == text) continue;
      }
      reject("{}: has commands for {} that give different code; keep only one of them:\n  {}\n  {}",
             flags_.database, unit.source.string(), fmt::join(unit.flags.preprocess, " "),
             fmt::join(rival.preprocess, " "));
    }
  }

  bool depends_on_ndebug(Unit& unit, const std::string& text) {
    Flags flags = unit.flags;
    flags.preprocess.emplace_back("-UNDEBUG");
    try {
      return preprocess(unit, flags, {}, unit.source).text != text;
    } catch (const Error&) {
      return true;
    }
  }

  fs::path build(const Cache::Draft& draft) {
    std::string key = fmt::format("{} {}", tools_, needs_cxx20_);
    std::string_view note = drops_ndebug_ ? note_without_ndebug : "";
    for (Unit& unit : units_) {
      Preprocessed text = preprocess(unit, unit.flags, {}, unit.source);
      dependencies_.add(text, unit.search_path);
      unit.text = flags_.patched.empty() ? text.text : preprocess_patched(unit, draft, text).text;
      refuse_rivals(unit, text.text);
      if (note.empty() && unit.names_ndebug() && depends_on_ndebug(unit, text.text)) note = note_with_ndebug;
      key += digest(unit.text);
    }
    fs::path library = cache_.library(key.append(note));
    if (exists(library)) return library;

    for (Unit& unit : units_) unit.text = as_written(unit.text, unit.language, unit.source);
    if (const Words link = link_command(draft, Form::checked, {}); !run_command(link).ending.succeeded())
      link_as_if_optimised(draft, link);
    refuse_foreign_code(read_bytes(draft / "map").value_or(""), draft / "", units_[0].source);
    refuse_shared_thread_locals(draft / "library", units_[0].source);
    defer_initialisers(draft / "library");
    if (!note.empty()) write_atomically(note_of(library), note);
    fs::rename(draft / "library", library);
    return library;
  }

  /// Some programs link only because the optimiser removes their uses of constants and calls of functions
  /// that have no definition.
  void link_as_if_optimised(const Cache::Draft& draft, Words failed) {
    failed.emplace_back("-Wl,--no-demangle");
    const Symbols missing = undefined_symbols(run_command(failed).errors);
    run_step(link_command(draft, Form::optimised, {}));
    for (Unit& unit : units_) unit.text = with_members_defined(unit.text, member_names(missing));
    run_step(link_command(draft, Form::checked, missing));
  }

  enum class Form : std::uint8_t { checked, optimised };

  /// Compiles each unit, and returns the command that links them.
  Words link_command(const Cache::Draft& draft, Form form, const Symbols& missing) {
    Words link = std::ranges::min_element(units_, {}, &Unit::is_c)->compiler;
    for (const Unit& unit : units_) {
      const std::string name = draft / std::to_string(link.size());
      const std::string input = name + (unit.is_c() ? ".i" : ".ii");
      write_atomically(input, unit.text);
      Words command = command_for(unit);
      append(command, unit.flags.compile);
      append(command,
             form == Form::checked ? code_flags(is_clang(unit)) : Words{"-O2", "-w", "-fvisibility=hidden"});
      append(command, {"-S", "-o", "-", input});
      std::string assembly = run_step(command);
      if (form == Form::checked) assembly = add_probes(assembly);
      write_atomically(link.emplace_back(name + ".s"),
                       missing.empty() ? assembly : with_optional_calls(assembly, missing));
      // One compiler may not take another's assembly, and the linker's map is to show which objects are ours.
      command = unit.compiler;
      append(command, unit.flags.link);
      append(command, {"-w", "-c", std::exchange(link.back(), name + ".o"), "-o", name + ".o"});
      run_step(command);
    }
    append(link, link_options_);
    append(link, {"-w", "-o", draft / "library", "-Xlinker", "-Map=" + draft / "map"});
    return link;
  }

  const CompileFlags& flags_;
  Cache cache_;
  std::string headers_;
  std::vector<Unit> units_;
  Words link_options_;
  std::string tools_;  // All that decides the library besides the text.
  Dependencies dependencies_;
  std::map<Words, bool> is_clang_;
  Words macros_;
  bool drops_ndebug_ = false;  // With it the program's assertions do not compile, or its commands disagree.
  bool needs_cxx20_ = false;   // A command names no standard, and the compiler's own is too old.
};

}  // namespace

fs::path compile(const fs::path& source, const CompileFlags& flags) {
  fs::path library = Compilation(source, flags).run();
  if (const auto note = flags.patched.empty() ? read_bytes(note_of(library)) : std::nullopt)
    fmt::print(stderr, "turnstile: note: {}: {}\n", source.string(), *note);
  return library;
}

}  // namespace turnstile::toolchain
