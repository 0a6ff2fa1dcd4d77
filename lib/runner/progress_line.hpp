// One line on standard error that shows how long runs are doing. It writes nothing unless that is a terminal.
#pragma once

#include <chrono>
#include <span>
#include <string_view>

#include "core/budget.hpp"

namespace turnstile::runner {

class ProgressLine {
 public:
  struct Entry {
    std::string_view name;
    const Progress* progress;
    double seconds;
  };

  ProgressLine();

  void show(std::span<const Entry> entries);
  void clear();

 private:
  bool is_terminal_;
  bool is_shown_ = false;
  std::chrono::steady_clock::time_point next_;
};

}  // namespace turnstile::runner
