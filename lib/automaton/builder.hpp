// Builds the program again and again, until a search needs no edge that it lacks.
//
// The closure is tried first, since it usually ends after a few thousand edges and leaves nothing unknown.
// But a thread that remembers many values has exponentially many states that never occur. Then the builder
// turns frugal, which means: it starts afresh, and guesses only in proportion to what the searches ask for
// and cost.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "automaton/program.hpp"

namespace turnstile::automaton {

class Builder {
 public:
  /// If `is_impatient`, the closure gets little time, and nothing more is built once that has run out.
  Builder(Code& code, const Settings& settings, Budget& budget, bool is_impatient = false);

  /// `searched` is the number of states in the search of the last program.
  Program build(std::uint64_t searched);

  /// For a state of the last program.
  void demand(const State& state, Slot slot);

  [[nodiscard]] const Automata& automata() const { return *automata_; }
  [[nodiscard]] const OrderPlan& plan() const { return plan_; }
  [[nodiscard]] bool is_frugal() const { return is_frugal_; }

 private:
  void start_afresh();

  Code& code_;
  const Settings& settings_;
  Budget& budget_;
  OrderPlan plan_;
  std::unique_ptr<Automata> automata_;
  bool is_impatient_;
  bool is_frugal_ = false;
  std::size_t demands_ = 0;
};

}  // namespace turnstile::automaton
