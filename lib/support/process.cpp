#include "support/process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <system_error>
#include <utility>

#include "support/error.hpp"

namespace turnstile {
namespace {

int checked(int result, const char* what) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), what);
  return result;
}

void write_all(int file, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(file, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return;
    bytes.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(written, 0)));
  }
}

/// False at the end of the file.
bool read_some(int file, std::string& into) {
  std::array<char, 16384> block{};
  const ssize_t count = read(file, block.data(), block.size());
  if (count > 0) into.append(block.data(), static_cast<std::size_t>(count));
  return count > 0 || (count < 0 && errno == EINTR);
}

Ending wait_for(pid_t pid) {
  int status = 0;
  while (waitpid(pid, &status, 0) < 0 && errno == EINTR) {
  }
  return WIFSIGNALED(status) ? Ending{.signal = WTERMSIG(status)} : Ending{.status = WEXITSTATUS(status)};
}

[[noreturn]] void be_child(const std::function<std::string()>& work, int pipe) noexcept {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  // A test framework's handlers would report on behalf of the parent, and Ctrl-C is the parent's to pass on.
  for (const int number : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTERM})
    (void)std::signal(number, SIG_DFL);
  (void)std::signal(SIGINT, SIG_IGN);
  // Whatever a subject prints must stay out of the report.
  dup2(STDERR_FILENO, STDOUT_FILENO);
  write_all(pipe, work());
  (void)std::fflush(nullptr);
  _exit(0);
}

/// A file in memory, which unlike a pipe never fills up.
class Scratch {
 public:
  explicit Scratch(std::string_view text = {})
      : file_(checked(memfd_create("turnstile", MFD_CLOEXEC), "memfd_create")) {
    write_all(file_, text);
    lseek(file_, 0, SEEK_SET);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() { close(file_); }

  [[nodiscard]] int file() const { return file_; }
  [[nodiscard]] std::string text() const {
    std::string all;
    for (lseek(file_, 0, SEEK_SET); read_some(file_, all);) {
    }
    return all;
  }

 private:
  int file_;
};

}  // namespace

std::string Ending::describe() const {
  if (signal == 0) return fmt::format("exited with status {}", status);
  const char* name = sigabbrev_np(signal);
  return name == nullptr ? fmt::format("was ended by signal {}", signal)
                         : fmt::format("was ended by SIG{}", name);
}

Child::Child(const std::function<std::string()>& work) {
  std::array<int, 2> ends{};
  checked(pipe2(ends.data(), O_CLOEXEC), "pipe");
  (void)std::fflush(nullptr);
  pid_ = checked(fork(), "fork");
  if (pid_ == 0) be_child(work, ends[1]);
  close(ends[1]);
  pipe_ = ends[0];
}

Child::~Child() {
  close(pipe_);
  if (pid_ < 0) return;
  kill();
  wait();
}

bool Child::collect(std::chrono::milliseconds patience) {
  for (pollfd ready{pipe_, POLLIN, 0}; poll(&ready, 1, static_cast<int>(patience.count())) > 0;) {
    if (!read_some(pipe_, output_)) return true;
  }
  return false;
}

Ending Child::wait() { return wait_for(std::exchange(pid_, -1)); }

void Child::kill() const {
  if (pid_ > 0) ::kill(pid_, SIGKILL);
}

void Child::await_any(std::span<const Child* const> children, std::chrono::milliseconds patience) {
  std::vector<pollfd> pipes;
  for (const Child* child : children) pipes.push_back({child->pipe_, POLLIN, 0});
  poll(pipes.data(), pipes.size(), static_cast<int>(patience.count()));
}

CommandResult run_command(const std::vector<std::string>& words, std::string_view input) {
  const std::array<Scratch, 3> streams{Scratch(input), Scratch(), Scratch()};
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (std::size_t i = 0; i < streams.size(); ++i)
    posix_spawn_file_actions_adddup2(&actions, streams[i].file(), static_cast<int>(i));
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (const std::string& word : words) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);
  pid_t pid = 0;
  const int error = posix_spawnp(&pid, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) reject("cannot run {}: {}", words[0], std::generic_category().message(error));
  const Ending ending = wait_for(pid);
  return {ending, streams[1].text(), streams[2].text()};
}

}  // namespace turnstile
