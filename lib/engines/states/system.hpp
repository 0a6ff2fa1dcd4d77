// A program and a memory model together, as a graph of global states. A state is a few words: each thread's
// place in its table, then the memory. The searches are written against this and know neither.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "automaton/program.hpp"
#include "core/schedule.hpp"
#include "core/trouble.hpp"
#include "memory/shape.hpp"

namespace turnstile::states {

using automaton::Program;
using automaton::StateId;
using Word = std::uint64_t;

struct Move {
  enum Flag : std::uint8_t {
    enters = 1U << 0U,
    spurious = 1U << 1U,   // A weak compare-exchange fails although it could succeed.
    stale = 1U << 2U,      // Reads, or writes after, a store that is not the latest.
    lags = 1U << 3U,       // An access that leaves the thread short of its goal; see Memory::keeps_up.
    races = 1U << 4U,      // A violation; there is no next state.
    not_alive = 1U << 5U,  // Likewise.
    keeps_up = 1U << 6U,   // An access that does not.
  };

  std::uint8_t thread = 0;
  std::uint8_t flags = 0;
  std::uint16_t pick = 0;  // Which of the memory's choices.

  [[nodiscard]] bool has(Flag flag) const { return (flags & flag) != 0; }
  [[nodiscard]] bool fails() const { return has(races) || has(not_alive); }
};

/// Which moves a search wants.
enum class Scope : std::uint8_t {
  all,
  fair,    // All, and says of each access whether it lags.
  safety,  // May leave out a move if all that can follow it can also follow another.
  loops,   // Only those that could repeat for ever in a fair run in which nobody enters; says the same.
};

/// The places where a search had to leave a move out.
struct Gaps {
  struct Unknown {
    ThreadId thread;
    StateId state;
    automaton::Slot slot;

    auto operator<=>(const Unknown&) const = default;
  };

  std::set<Unknown> unknown;
  LocationId long_history = none;
  bool has_race = false;  // Where races are kept.

  void include(const Gaps& other) {
    unknown.insert(other.unknown.begin(), other.unknown.end());
    long_history = std::min(long_history, other.long_history);
  }
};

struct Successors {
  std::vector<Move> moves;
  std::vector<Word> states;  // One for each move.
};

/// What a batch of states leads to.
struct Harvest {
  std::vector<Word> buffer;  // Its first `used` words are successors.
  std::size_t used = 0;
  std::vector<Word> lingering;  // The states of the batch through which a hang could run.
  bool wants_lingering = false;
  bool violation = false;

  Word* room_for(std::size_t words) {
    if (buffer.size() < used + words) buffer.resize(2 * (used + words));
    return buffer.data() + used;
  }
};

/// A field never straddles two words.
struct Field {
  std::uint32_t word = 0;
  std::uint32_t shift = 0;
  Word mask = 0;

  [[nodiscard]] std::uint32_t get(const Word* state) const {
    return static_cast<std::uint32_t>((state[word] >> shift) & mask);
  }
  void set(Word* state, Word value) const { state[word] = (state[word] & ~(mask << shift)) | value << shift; }
};

class System;

/// One thread's means of expanding states.
class Expander {
 public:
  explicit Expander(const System& system) : system_(system) {}
  Expander(const Expander&) = delete;
  Expander& operator=(const Expander&) = delete;
  virtual ~Expander() = default;

  virtual void expand(const Word* state, Scope scope, Successors& out) = 0;

  /// Checks and expands each state, for safety.
  virtual void harvest(std::span<const Word> states, Harvest& out);

  /// Fills in the latest value of each location.
  virtual void latest_values(const Word* state, std::span<automaton::ValueId> values) = 0;

  [[nodiscard]] Gaps& gaps() { return gaps_; }

 private:
  const System& system_;
  Successors successors_;
  Gaps gaps_;
};

class System {
 public:
  System(const System&) = delete;
  System& operator=(const System&) = delete;
  virtual ~System() = default;

  [[nodiscard]] const Program& program() const { return program_; }
  [[nodiscard]] std::size_t width() const { return width_; }
  [[nodiscard]] const Field& local_field(ThreadId thread) const { return locals_[thread]; }
  [[nodiscard]] const automaton::State& local(const Word* state, ThreadId thread) const {
    return program_.threads[thread][locals_[thread].get(state)];
  }

  [[nodiscard]] std::optional<Trouble> trouble(const Word* state) const;
  /// Whether somebody is busy, and every thread is at rest or in a loop.
  [[nodiscard]] bool lingers(const Word* state) const;

  [[nodiscard]] virtual std::vector<Word> initial() const { return std::vector<Word>(width_); }
  [[nodiscard]] virtual std::unique_ptr<Expander> expander() = 0;
  /// Whether a state means the same to another process.
  [[nodiscard]] virtual bool is_portable() const { return false; }
  [[nodiscard]] virtual bool is_asleep(const Word* state, ThreadId thread) const = 0;

  /// Moves from the initial state, in the terms of a seed.
  [[nodiscard]] virtual std::vector<Choice> choices(std::span<const Move> moves) const = 0;

 protected:
  explicit System(const Program& program);
  Field add_field(std::uint64_t values);

 private:
  const Program& program_;
  std::vector<Field> locals_;
  std::size_t width_ = 1;
  std::uint32_t used_bits_ = 0;
};

/// Sequential consistency, with the values of all locations in the state itself.
std::unique_ptr<System> make_packed_system(const Program& program);

struct Shortcuts {
  bool prunes_reads = false;
  bool takes_transactions = false;  // The moves of Scope::safety then make no schedule.
};

/// Any model of memory::Memory, with each distinct memory stored once and named in the state by number.
std::unique_ptr<System> make_interned_system(const Program& program, const memory::Shape::Options& options,
                                             Shortcuts shortcuts);

}  // namespace turnstile::states
