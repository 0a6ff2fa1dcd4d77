// The commands. Each returns its exit status, or throws Error or Stopped.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/settings.hpp"
#include "report/text.hpp"
#include "runner/relay.hpp"
#include "toolchain/compile.hpp"

namespace turnstile::cli {

struct Invocation {
  std::vector<std::string> subjects;
  Choices choices;
  CompileFlags flags;
  std::optional<std::string> seed;
  std::string shard;
  std::string html;
  std::string junit;
  std::string output;
  std::string format;
  std::optional<unsigned> thread;
  bool json = false;
  bool diff = false;
  bool traces = false;
  bool gdb = false;
  std::vector<std::string> words;  // The command line, after the program's name.
  report::Style style;
  runner::Relay* relay = nullptr;
};

/// All of `main`. With a relay, this process is one of several ranks.
int run(std::span<char*> words, runner::Relay* relay = nullptr);

/// Also `replay`, which is a check with a seed.
int check(const Invocation& given);
int debug(const Invocation& invocation, const Case& replayed);
int advise(const Invocation& invocation);
int litmus(const Invocation& invocation);
int draw(const Invocation& invocation);
int list(const Invocation& invocation);
int compare(const Invocation& invocation);

void print(std::string_view text);
void complain(std::string_view message);

/// Rejects an output file before the work is done, so that no result is lost.
void require_writable(const std::string& path);

}  // namespace turnstile::cli
