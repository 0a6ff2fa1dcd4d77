#include "automaton/builder.hpp"

#include <memory>
#include <utility>

#include "support/hash.hpp"

namespace turnstile::automaton {
namespace {

constexpr std::size_t closure_allowance = 300'000;
constexpr std::size_t impatient_allowance = 12'000;

/// Random interleavings, which add only edges that occur, and soon show a counter that grows without end.
void wander(Automata& automata) {
  Random random(1);
  const ThreadId threads = automata.code().threads();
  for (int walk = 0; walk < 16; ++walk) {
    std::vector<NodeId> places(threads);
    for (ThreadId thread = 0; thread < threads; ++thread) places[thread] = automata.start(thread);
    std::vector<ValueId> values;
    for (int steps = 0; steps < 50'000 && !automata.overflow(); ++steps) {
      NodeId& place = places[random.below(threads)];
      const Action action = automata.nodes()[place].action;
      values.resize(automata.domains().size());
      const Slot slot = reads(action.op) ? 1 + values[action.location] : 0;
      if (action.op == Op::done || is_fatal(action.op) ||
          (slot != 0 && !automata.domains()[action.location].values[slot - 1]))
        continue;
      automata.demand(place, slot);
      const Edge edge = automata.nodes()[place].edge(slot);
      if (edge.writes != none) values[action.location] = edge.writes;
      if (edge.target != none) place = edge.target;
    }
  }
}

}  // namespace

Builder::Builder(Code& code, const Settings& settings, Budget& budget, bool is_impatient)
    : code_(code),
      settings_(settings),
      budget_(budget),
      plan_(settings, code.sites()),
      is_impatient_(is_impatient) {
  start_afresh();
}

void Builder::start_afresh() {
  automata_ = std::make_unique<Automata>(code_, budget_, settings_.rounds == unlimited);
}

Program Builder::build(std::uint64_t searched) {
  if (is_frugal_) {
    automata_->close(256 + std::exchange(demands_, 0) + (searched / 8 / code_.cost()));
  } else if (!automata_->close(is_impatient_ ? impatient_allowance : closure_allowance / code_.cost()) &&
             !automata_->overflow()) {
    is_frugal_ = true;
    if (is_impatient_) return {};
    start_afresh();
    wander(*automata_);
  }
  return tabulate(*automata_, plan_, settings_.wants_fairness(), is_frugal_);
}

void Builder::demand(const State& state, Slot slot) {
  ++demands_;
  for (const NodeId node : state.members)
    automata_->demand(node, state.missing == none ? slot : state.missing);
}

}  // namespace turnstile::automaton
