// Child processes. No shell is ever involved.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace turnstile {

struct Ending {
  int status = 0;
  int signal = 0;

  [[nodiscard]] bool succeeded() const { return status == 0 && signal == 0; }
  /// Such as "exited with status 3".
  [[nodiscard]] std::string describe() const;
};

/// A copy of this process that runs a function and sends back its result. It never outlives its owner.
class Child {
 public:
  explicit Child(const std::function<std::string()>& work);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  /// Waits at most `patience` for output. True once there will be no more.
  bool collect(std::chrono::milliseconds patience);
  Ending wait();
  void kill() const;
  [[nodiscard]] const std::string& output() const { return output_; }

  static void await_any(std::span<const Child* const> children, std::chrono::milliseconds patience);

 private:
  pid_t pid_ = -1;
  int pipe_ = -1;
  std::string output_;
};

struct CommandResult {
  Ending ending;
  std::string output;
  std::string errors;
};

/// Throws Error if the program cannot be started.
CommandResult run_command(const std::vector<std::string>& words, std::string_view input = {});

}  // namespace turnstile
