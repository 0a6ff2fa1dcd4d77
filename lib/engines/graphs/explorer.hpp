// Visits each RC11 execution graph once, keeping only the way to the current one: TruSt (Kokologiannakis,
// Marmanis, Gladstein and Vafeiadis, POPL 2022).
//
// Events are added in a fixed order of threads. A read tries each store that it may read, and a write each
// place in modification order. A write may also revisit an earlier read that does not lead to it: the read
// takes its value, and all that was added after the read and does not lead to the write is deleted. To reach
// each graph once, that is done only if the read and all deleted events were added in the maximal way:
// reading, or placed after, the latest store among those added before them or leading to the write.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "engines/graphs/endings.hpp"
#include "engines/graphs/spins.hpp"

namespace turnstile::graphs {

/// A subtree of the search: the option taken at each branch on the way, and a range of them at the last.
struct Task {
  std::vector<std::uint32_t> path;
  std::uint32_t end = none;
};

class Explorer {
 public:
  Explorer(SharedCode& code, const Settings& settings);

  /// Forgets the threads' trees, but not what has been learned about laps.
  void clear_tree();
  /// An empty task is the whole search.
  void begin(Task task = {});
  /// Goes on for about so many graphs, or until a violation. False if nothing is left. Throws Outdated or
  /// Unhidden.
  bool advance(std::uint64_t graphs);
  /// Gives up the options that are nearest the root, if there are any.
  std::optional<Task> split();
  void abandon();
  struct Fork {
    std::uint32_t options = 0;  // 0: the graph has ended first.
    std::size_t events = 0;
  };
  /// Takes the given option at each branch, and goes on to the next.
  Fork probe(const std::vector<std::uint32_t>& path);

  Tally tally;
  [[nodiscard]] Laps& laps() { return laps_; }
  [[nodiscard]] Usages& usages() { return usages_; }
  [[nodiscard]] SpinBound& spins() { return spins_; }
  [[nodiscard]] Judge& judge() { return judge_; }
  [[nodiscard]] const Tree& tree() const { return tree_; }
  [[nodiscard]] bool has_tolerated_races() const { return races_.has_tolerated(); }

 private:
  struct Option {
    std::uint32_t position = 0;
    EventId revisited = 0;
    std::uint8_t way = 0;
  };
  /// The read that a write is revisiting.
  struct Revisit {
    ThreadId writer = none;
    ThreadId reader = none;
    std::uint64_t stamp = 0;
    bool is_written = false;
  };
  struct Branch {
    std::size_t depth = 0;
    ThreadId thread = 0;
    Revisit revisit;
    std::uint32_t first = 0;  // In options_.
    std::uint32_t current = 0;
    std::uint32_t end = 0;
    std::uint32_t saved = none;  // Where the steps start in saved_ that a revisit has taken off the list.
    std::uint32_t cut = 0;
  };

  bool descend();
  bool backtrack();
  bool take(ThreadId thread, Option option);
  void list_options(ThreadId thread);
  void list_reads(ThreadId thread, const Node& node);
  [[nodiscard]] bool may_read_stale(const Node& node, std::uint32_t position, Outcome outcome,
                                    std::array<std::uint32_t, 2>& earliest);
  void list_writes(ThreadId thread, const Node& node);
  void list_revisits(ThreadId thread, LocationId location, EventId obstacle);
  [[nodiscard]] bool is_maximal(EventId id, memory::Clock prefix) const;
  void restrict_to(Branch& branch, EventId read);
  void restore(Branch& branch);
  void shrink_tree();

  const Settings& settings_;
  memory::Races races_;
  Tree tree_;
  Usages usages_;
  Laps laps_;
  SpinBound spins_;
  RunState state_;
  Judge judge_;
  bool prunes_;
  bool seeks_buffering_;
  std::size_t most_tree_bytes_;

  std::vector<Option> options_;
  std::vector<Branch> branches_;
  std::vector<Step> saved_;
  std::vector<Step> kept_;
  Revisit revisit_;
  std::uint64_t stamps_ = 0;
  Task task_;
  bool is_descending_ = false;
};

}  // namespace turnstile::graphs
