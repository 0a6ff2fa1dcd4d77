// Walks one execution at a time over automata that are built only as far as the walks go.
#pragma once

#include <optional>
#include <set>
#include <vector>

#include "automaton/automata.hpp"
#include "core/order_plan.hpp"
#include "engines/sample/scheduler.hpp"
#include "memory/memory.hpp"
#include "replay/bounds.hpp"

namespace turnstile::sample {

class Walker {
 public:
  enum class End : std::uint8_t {
    complete,
    trouble,  // The choices lead to a violation other than a race that has already happened.
    race,
    stalled,   // Nobody can move, or the step limit is reached.
    outgrown,  // A new kind of operation has turned up, for which the memory must be laid out again.
  };

  Walker(runtime::Machine& machine, OrderPlan& plan, const replay::Bounds& bounds, Budget& budget,
         Random& random);

  End walk(bool by_priority);

  [[nodiscard]] const std::vector<Choice>& choices() const { return choices_; }
  /// A measure of the time spent that is the same on every machine; about 10 ns a unit.
  [[nodiscard]] std::uint64_t work() const { return work_ + (automata_.nodes().size() * 500); }
  [[nodiscard]] std::size_t bytes() const { return automata_.bytes(); }

 private:
  /// The outcome of a step; nothing if the walk goes on.
  using Outcome = std::optional<End>;

  bool study_new_nodes();
  void lay_out_memory();
  Outcome step_sequentially(ThreadId thread);
  Outcome step_in_memory(ThreadId thread, memory::Memory& memory);
  Outcome arrive(ThreadId thread, automaton::Edge edge, bool may_park);

  runtime::Machine& machine_;
  OrderPlan& plan_;
  const replay::Bounds& bounds_;
  Budget& budget_;
  Random& random_;
  automaton::Automata automata_;
  ThreadScheduler scheduler_;

  std::vector<ActionOrders> orders_;  // By node.
  std::set<memory::Operation> atomic_operations_;
  std::vector<std::set<memory::Operation>> plain_operations_;
  bool weak_ = false;
  bool waits_ = false;
  std::optional<memory::Shape> shape_;

  std::vector<automaton::NodeId> places_;
  std::vector<automaton::ValueId> values_;
  std::vector<Choice> choices_;
  std::vector<memory::Pick> picks_;
  ThreadId unfinished_ = 0;
  unsigned hazards_ = 0;  // Threads whose next action is plain.
  std::size_t entries_ = 0;
  std::size_t usual_length_ = 64;
  std::uint64_t work_ = 0;
};

}  // namespace turnstile::sample
