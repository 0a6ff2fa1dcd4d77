// Hang screening. Most states in which every thread is in a loop are no part of a hang, because memory lets
// one of them out. This tells so from the tables and the latest values, without a search.
//
// Keeps: a way into every hang. Late in a hang each thread takes only edges that it takes for ever. By
// fairness it then reads from a location only the values that such edges write, or else the latest one. So
// starting from all the edges of the threads' loops, those that read any other value or lie on no cycle are
// removed until none goes. The edges of the hang stay, and in its late states each thread that must step is
// on one of them, or waits. Relies on: the sweep keeping, for such a state, one with the same places and
// latest values, as every other reduction does. Checked by "no reduction changes a verdict" and "transactions
// and screening keep the verdicts".
#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "engines/states/system.hpp"

namespace turnstile::states {

/// For one thread's use.
class HangScreen {
 public:
  HangScreen(const System& system, Expander& expander);

  /// Removes the states from word `first` on that cannot be late in a hang.
  void sift(std::vector<Word>& lingering, std::size_t first);

 private:
  struct Loop {
    std::vector<StateId> places;
    std::vector<LocationId> reads;
  };
  /// By thread, then by a place's number in its loop.
  using Survivors = std::vector<std::vector<bool>>;

  bool passes(const Word* state);
  [[nodiscard]] Survivors survivors() const;

  const System& system_;
  Expander& expander_;
  std::vector<std::vector<Loop>> loops_;             // By thread and State::loop.
  std::vector<std::vector<std::uint32_t>> numbers_;  // By thread and place.
  std::vector<const Loop*> current_;                 // By thread; null outside any loop.
  std::vector<automaton::ValueId> values_;           // By location.
  std::u32string key_;
  std::unordered_map<std::u32string, Survivors> known_;
};

}  // namespace turnstile::states
