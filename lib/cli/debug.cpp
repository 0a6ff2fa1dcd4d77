// `replay --gdb`. This process becomes gdb, which starts the same command again; that one runs the seed
// without a child process, and calls the function at which gdb breaks.
#include <unistd.h>

#include <cstdlib>
#include <system_error>

#include "cli/commands.hpp"
#include "runner/run.hpp"
#include "support/error.hpp"
#include "support/process.hpp"

namespace turnstile::cli {

int debug(const Invocation& invocation, const Case& replayed) {
  constexpr const char* marker = "TURNSTILE_UNDER_GDB";
  if (std::getenv(marker) != nullptr) {
    runner::stop_at_failure(replayed);
    return exit_status(Standing::unexpected);
  }
  const CaseReport report = runner::run_case(replayed);
  if (!report.error.empty()) throw Error(report.error);
  print(report::case_text(report, invocation.style));
  std::vector<std::string> words{"gdb", "-q"};
  for (const char* command :
       {"set breakpoint pending on", "set print thread-events off", "handle all nostop noprint pass",
        "break turnstile_failing_step", "run", "backtrace"})
    words.insert(words.end(), {"-ex", command});
  words.insert(words.end(), {"--args", std::filesystem::read_symlink("/proc/self/exe")});
  words.insert(words.end(), invocation.words.begin(), invocation.words.end());
  std::vector<char*> arguments(words.size() + 1);
  std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
  setenv(marker, "1", 1);
  execvp(arguments[0], arguments.data());
  reject("cannot run gdb: {}; install the package gdb", std::generic_category().message(errno));
}

}  // namespace turnstile::cli
