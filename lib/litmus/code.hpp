// Interprets a litmus test, so that the explorer can treat it like any other code.
#pragma once

#include <map>
#include <vector>

#include "core/shared_code.hpp"
#include "litmus/litmus.hpp"

namespace turnstile::litmus {

class Interpreter final : public Code, public SharedCode {
 public:
  explicit Interpreter(const Test& test);

  [[nodiscard]] ThreadId threads() const override { return static_cast<ThreadId>(test_.threads.size()); }
  Paused first_pause(ThreadId thread) override;
  Paused next_pause(ThreadId thread, std::string_view snapshot, Outcome outcome, Patience patience) override;
  [[nodiscard]] ThreadId roots() const override { return threads(); }
  Paused before_start(ThreadId thread, Value /*launch*/) override { return first_pause(thread); }
  Stretch stretch(ThreadId thread, std::string_view snapshot, Outcome outcome, Patience patience) override {
    return {next_pause(thread, snapshot, outcome, patience)};
  }
  [[nodiscard]] const std::deque<Location>& locations() const override { return locations_; }
  [[nodiscard]] const std::deque<Site>& sites() const override { return sites_; }

  /// Spells a final state: the operand of each thread's last action, then each location's value.
  [[nodiscard]] std::string spell(const std::vector<Value>& state) const;

 private:
  using Registers = std::vector<std::uint32_t>;  // The last is the program counter.

  Paused run(ThreadId thread, Registers registers);
  Action action_of(const Instruction& instruction, const Registers& registers);
  SiteId site_for(Op op, Order order, bool failure);

  const Test& test_;
  std::vector<Value> memory_;
  std::deque<Location> locations_;
  std::deque<Site> sites_;
  std::vector<Registers> endings_;  // The observed registers with which threads have ended.
  std::map<Registers, Value> ending_ids_;
};

}  // namespace turnstile::litmus
