#include "runner/progress_line.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdlib>
#include <utility>

namespace turnstile::runner {

ProgressLine::ProgressLine() {
  const char* terminal = std::getenv("TERM");
  is_terminal_ = isatty(STDERR_FILENO) != 0 && (terminal == nullptr || std::string_view(terminal) != "dumb");
}

void ProgressLine::show(std::span<const Entry> entries) {
  const auto now = std::chrono::steady_clock::now();
  if (!is_terminal_ || entries.empty() || entries[0].seconds < 0.5 || now < next_) return;
  next_ = now + std::chrono::milliseconds(200);
  const auto& [name, progress, seconds] = entries[0];
  const bool counts_states = progress->executions == 0;
  const std::uint64_t count = counts_states ? progress->states : progress->executions;
  std::uint64_t expected = progress->expected_executions;
  // An estimate is good for one digit at best.
  std::uint64_t unit = 1;
  while (expected / unit >= 10) unit *= 10;
  expected = (expected + unit - 1) / unit * unit;
  const std::string text =
      fmt::format("{}{} {}, {}/s, {}, {:.0f} s: {}{}", grouped(count),
                  expected > count && !counts_states ? " of about " + grouped(expected) : "",
                  counts_states ? "states" : "executions",
                  grouped(static_cast<std::uint64_t>(static_cast<double>(count) / seconds)),
                  format_bytes(progress->resident_bytes), seconds, name,
                  entries.size() > 1 ? fmt::format(" and {} more", entries.size() - 1) : "");
  winsize size{};
  ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
  fmt::print(stderr, "\r{}\x1b[K", printable(text.substr(0, size.ws_col == 0 ? 79 : size.ws_col - 1U)));
  is_shown_ = true;
}

void ProgressLine::clear() {
  if (std::exchange(is_shown_, false)) fmt::print(stderr, "\r\x1b[K");
}

}  // namespace turnstile::runner
