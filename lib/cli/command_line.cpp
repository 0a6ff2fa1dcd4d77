// The command line: which command takes which option.

#include <unistd.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdlib>
#include <map>

#include "cli/commands.hpp"
#include "support/error.hpp"

namespace turnstile::cli {
namespace {

using Names = std::initializer_list<std::string_view>;

bool wants_colour() {
  const char* refusal = std::getenv("NO_COLOR");
  const char* terminal = std::getenv("TERM");
  return isatty(STDOUT_FILENO) != 0 && (refusal == nullptr || *refusal == '\0') &&
         (terminal == nullptr || std::string_view(terminal) != "dumb");
}

class CommandLine {
 public:
  explicit CommandLine(runner::Relay* relay) : invocation_{.relay = relay} {
    app_.set_version_flag("--version", "turnstile " TURNSTILE_VERSION);
    app_.require_subcommand(0, 1);
    app_.allow_extras();
    app_.footer(R"(Examples:
  turnstile check program.cpp
  turnstile check symmetric --processes 2..4 --rounds unlimited
  turnstile orders my_lock.cpp --diff

Exit status: 0 all as expected, 1 a violation or an unmet expectation, 2 bad input, 3 inconclusive.
A file that is checked is compiled and run with your privileges.)");
    add_checking();
    add_analyses();
  }

  int run(int count, char** words) {
    try {
      app_.parse(count, words);
    } catch (const CLI::Success& success) {
      return app_.exit(success);
    } catch (const CLI::ParseError& error) {
      reject("{}; see turnstile --help", error.what());
    }
    std::vector<std::string_view> commands;
    commands.reserve(actions_.size());
    for (const auto& [command, action] : actions_) commands.emplace_back(command->get_name());
    if (!app_.remaining().empty()) reject_unknown("command", app_.remaining().front(), commands);
    if (app_.get_subcommands().empty()) reject("{}", app_.help());
    const CLI::App* command = app_.get_subcommands().front();
    reject_extras(*command);
    if (invocation_.relay != nullptr && command->get_name() != "check")
      reject("turnstile-mpi takes only the command check; use turnstile for {}", command->get_name());
    for (const std::string& folder : invocation_.flags.includes) {
      if (!std::filesystem::is_directory(folder)) reject("-I {}: no such folder", folder);
    }
    invocation_.style.colour = wants_colour();
    invocation_.words.assign(words + 1, words + count);
    return actions_[command](invocation_);
  }

 private:
  static void reject_extras(const CLI::App& command) {
    for (const std::string& word : command.remaining()) {
      if (word == "--") continue;
      if (!word.starts_with('-'))
        reject(R"({} takes one subject, so "{}" is one too many)", command.get_name(), word);
      std::vector<std::string> names;
      for (const CLI::Option* option : command.get_options()) {
        if (option->nonpositional()) names.push_back(option->get_name());
      }
      reject_unknown("option", word.substr(0, word.find('=')),
                     std::vector<std::string_view>(names.begin(), names.end()));
    }
  }

  CLI::App& add_command(const char* name, const char* help, int (*action)(const Invocation&),
                        const char* examples) {
    CLI::App& command = *app_.add_subcommand(name, help);
    command.footer(std::string("Examples:\n") + examples);
    actions_[&command] = action;
    return command;
  }

  void add_setting(CLI::App& command, const Option& option) {
    const std::string flag = fmt::format("--{}", option.name);
    const auto take = [this, &option](const std::vector<std::string>& texts) {
      for (const std::string& text : texts) add_choice(invocation_.choices, option, text);
    };
    if (option.arity == Option::Arity::flag) {
      command.add_flag_callback(flag, [take] { take({"true"}); }, std::string(option.help));
    } else {
      command.add_option_function<std::vector<std::string>>(flag, take, std::string(option.help))
          ->allow_extra_args(false)
          ->option_text(std::string(option.placeholder));
    }
  }

  void add_settings(CLI::App& command, Names names) {
    for (const Option& option : options()) {
      if (names.size() == 0 || std::ranges::count(names, option.name) != 0) add_setting(command, option);
    }
  }

  CLI::Option& add_subject(CLI::App& command,
                           const char* help = "a built-in name, a C or C++ file, or FILE:NAME",
                           bool many = false) {
    const auto add_list = [&](const char* name, std::vector<std::string>& values, const char* placeholder,
                              const char* meaning) {
      command.add_option(name, values, meaning)->allow_extra_args(false)->option_text(placeholder);
    };
    CompileFlags& flags = invocation_.flags;
    add_list("-I,--include", flags.includes, "DIR", "a folder of headers");
    add_list("-D,--define", flags.defines, "NAME[=VALUE]", "a macro");
    add_list("--source", flags.sources, "FILE", "one more translation unit");
    add_list("-l,--library", flags.libraries, "NAME",
             "a library to link; calls into it are refused unless they are modelled");
    add_list("-L,--library-folder", flags.library_folders, "DIR", "a folder of libraries");
    add_list("--compiler-option", flags.options, "OPTION",
             "any other option, as in --compiler-option=-std=c++23");
    command
        .add_option("--compile-commands", flags.database,
                    "take each file's flags from a compile_commands.json, or its folder")
        ->option_text("PATH");
    if (many) return *command.add_option("SUBJECT", invocation_.subjects, help);
    return *command.add_option_function<std::string>(
        "SUBJECT", [this](const std::string& text) { invocation_.subjects = {text}; }, help);
  }

  CLI::Option* add_json(CLI::App& command) {
    return command.add_flag("--json", invocation_.json, "one JSON object a line");
  }
  void add_html(CLI::App& command) {
    command.add_option("--html", invocation_.html, "also write a page")->option_text("FILE");
  }

  void add_checking() {
    CLI::App& checking = add_command("check", "search for violations", check,
                                     R"(  turnstile check program.cpp --source queue.cpp --processes 2..3
  turnstile check symmetric --processes 2..4 --rounds unlimited
  turnstile check my_lock.cpp -I include --fairness --rounds unlimited
  turnstile check mcs-tuned --engine sample --processes 16
  turnstile check scenarios --shard 1/2 --junit results.xml)");
    add_subject(checking, "built-in names, C or C++ files, FILE:NAME, scenario files or folders of them",
                true)
        .required();
    add_settings(checking, {});
    checking.add_option("--shard", invocation_.shard, "run only the K-th of N equal shares of the cases")
        ->option_text("K/N");
    checking.add_flag("--traces", invocation_.traces, "show the traces of expected violations too");

    CLI::App& replaying = add_command("replay", "run one schedule again and print it", check,
                                      "  turnstile replay my_lock.cpp --seed SEED --html trace.html");
    add_subject(replaying).required();
    replaying
        .add_option_function<std::string>(
            "--seed", [this](const std::string& text) { invocation_.seed = text; },
            "as printed by check or orders")
        ->required()
        ->option_text("SEED");
    add_settings(replaying, {"allow-race", "jobs", "timeout", "memory"});
    replaying.add_flag("--gdb", invocation_.gdb,
                       "stop under gdb at the failing step, in the thread that fails");
    for (CLI::App* command : {&checking, &replaying}) {
      add_json(*command);
      add_html(*command);
      command->add_option("--junit", invocation_.junit, "also write JUnit XML")->option_text("FILE");
    }
  }

  void add_analyses() {
    CLI::App& advising = add_command("orders", "say which memory orders are needed, and why", advise,
                                     R"(  turnstile orders symmetric --processes 2 --rounds 2
  turnstile orders my_lock.cpp --processes 2..3 --diff | patch -p1)");
    add_subject(advising).required();
    add_settings(advising,
                 {"processes", "rounds", "engine", "model", "require", "safety-only", "no-reduce", "without",
                  "history", "search", "spins", "assume-no-load-buffering", "jobs", "timeout", "memory"});
    advising.add_flag("--diff", invocation_.diff, "print a patch instead")->excludes(add_json(advising));
    add_html(advising);

    CLI::App& testing = add_command("litmus", "list the final states of herd7-style C litmus files", litmus,
                                    "  turnstile litmus SB.litmus --model sc,cpp");
    testing.add_option("FILE", invocation_.subjects, "litmus files")->required();
    add_settings(testing, {"model", "orders", "search", "no-reduce", "without", "jobs", "timeout", "memory"});
    add_json(testing);

    CLI::App& drawing = add_command("automaton", "draw each process as a state machine", draw,
                                    R"(  turnstile automaton asymmetric > asymmetric.dot
  turnstile automaton my_lock.cpp --thread 0 --output my_lock.svg)");
    add_subject(drawing).required();
    add_settings(drawing, {"processes", "rounds", "timeout", "memory"});
    drawing.add_option("--format", invocation_.format, "dot (default) or svg")->option_text("NAME");
    drawing.add_option("-o,--output", invocation_.output, "write here; a name that ends in .svg gives SVG")
        ->option_text("FILE");
    drawing
        .add_option_function<unsigned>(
            "--thread", [this](unsigned thread) { invocation_.thread = thread; }, "draw only this one")
        ->option_text("N");

    CLI::App& comparing = add_command("compare", "print a table of locks and their properties", compare,
                                      "  turnstile compare\n  turnstile compare my_lock.cpp ticket mcs");
    add_subject(comparing, "locks; by default the paper's and the classic ones", true);
    add_settings(comparing, {"processes", "jobs", "timeout", "memory"});

    CLI::App& listing = add_command("list", "the built-in subjects, or those of a file", list,
                                    "  turnstile list\n  turnstile list my_locks.cpp");
    add_subject(listing, "a C++ file");
    add_json(listing);
  }

  CLI::App app_{"turnstile: systematic testing of locks and lock-free code.", "turnstile"};
  Invocation invocation_;
  std::map<const CLI::App*, int (*)(const Invocation&)> actions_;
};

}  // namespace

int run(std::span<char*> words, runner::Relay* relay) {
  try {
    return CommandLine(relay).run(static_cast<int>(words.size()), words.data());
  } catch (const Stopped& stopped) {
    complain(std::string("inconclusive: ") + stopped.what());
    return exit_status(Standing::inconclusive);
  } catch (const std::exception& error) {
    complain(error.what());
    return exit_status(Standing::bad_input);
  }
}

}  // namespace turnstile::cli
