// Small random programs with loops, waits and lifetimes. A subject interprets them for the engines, and an
// oracle for the axioms.
#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace turnstile::testing {

struct Script {
  enum class Verb : std::uint8_t {
    load,
    store,
    exchange,
    toggle,
    raise,
    compare,
    fence,
    wait,
    notify_one,
    notify_all,
    read,
    write,
    renew,
    destroy,
    fail,
    flip,
    jump  // These two are local.
  };
  /// A constant, or else one of these.
  static constexpr int phase = 3;
  static constexpr int other_phase = 4;
  enum class When : std::uint8_t { always, equal, different };

  struct Line {
    Verb verb = Verb::load;
    unsigned location = 0;  // For a jump, its target.
    int operand = 0;
    unsigned strength = 0;     // Relaxed, acquire or release, seq_cst.
    When when = When::always;  // Compares the value last read with `compared`.
    int compared = 0;
  };
  struct Thread {
    std::array<Line, 10> lines{};
    unsigned length = 0;
  };
  struct Registers {
    unsigned next = 0;
    int last = 0;
    int phase = 0;

    bool operator==(const Registers&) const = default;
    [[nodiscard]] int value_of(int operand) const {
      return operand == Script::phase ? phase : operand == other_phase ? 1 - phase : operand;
    }
  };

  static constexpr unsigned atomics = 3;
  static constexpr unsigned most_processes = 4;
  static constexpr unsigned most_padding = 66;

  unsigned processes = 0;
  std::array<Thread, most_processes + 1> threads{};  // `finish` comes after the processes.
  unsigned padding = 0;  // Other locations, which the last process loads before its own.

  /// Runs the local lines, and returns the next shared one; null at the end.
  const Line* advance(unsigned thread, Registers& registers) const {
    while (registers.next < threads[thread].length) {
      const Line& line = threads[thread].lines[registers.next++];
      const bool is_equal = registers.last == registers.value_of(line.compared);
      if (line.when != When::always && is_equal != (line.when == When::equal)) continue;
      if (line.verb < Verb::flip) return &line;
      if (line.verb == Verb::flip) registers.phase = 1 - registers.phase;
      if (line.verb == Verb::jump) registers.next = line.location;
    }
    return nullptr;
  }
};

Script random_script(std::uint64_t seed);
/// Too long for the oracle: threads that pass on what they read, and loop, but never sleep.
Script long_script(std::uint64_t seed);
std::string describe(const Script& script);

}  // namespace turnstile::testing
