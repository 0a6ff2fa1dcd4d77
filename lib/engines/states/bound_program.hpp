// A program's tables in the terms of the memory model: each state's operation, and what can follow it.
#pragma once

#include <set>
#include <vector>

#include "automaton/program.hpp"
#include "memory/memory.hpp"

namespace turnstile::states {

class BoundProgram {
 public:
  BoundProgram(const automaton::Program& program, const memory::Shape::Options& options);
  BoundProgram(const BoundProgram&) = delete;
  BoundProgram& operator=(const BoundProgram&) = delete;
  ~BoundProgram() = default;

  [[nodiscard]] const memory::Shape& shape() const { return shape_; }
  [[nodiscard]] const memory::Operation& operation(ThreadId thread, automaton::StateId state) const {
    return places_[thread][state].operation;
  }
  [[nodiscard]] memory::Memory initial_memory() const;

  /// Brings `memory` up to date with a thread that has moved between two states.
  void arrive(memory::Memory& memory, ThreadId thread, automaton::StateId from, automaton::StateId to) const {
    pass(memory, thread, from, to);
    memory.forget();
  }
  /// The same, but forgets nothing.
  void pass(memory::Memory& memory, ThreadId thread, automaton::StateId from, automaton::StateId to) const;

 private:
  struct Place {
    memory::Operation operation;
    LocationId next_location = none;  // Of the first real event from here on.
    std::uint32_t future = 0;
  };

  static std::vector<std::vector<Place>> places_of(const automaton::Program& program);
  [[nodiscard]] std::vector<std::set<memory::Operation>> operations() const;
  void find_futures(const automaton::Program& program);

  std::vector<std::vector<Place>> places_;
  memory::Shape shape_;
};

}  // namespace turnstile::states
