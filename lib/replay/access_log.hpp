// What a trace needs of a run with shared memory, besides its events: plain accesses, blocks and call stacks.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "replay/event.hpp"
#include "runtime/machine.hpp"

namespace turnstile::replay {

struct PlainAccess {
  EventId event = none;  // It comes after this one.
  ThreadId thread = 0;
  std::size_t number = 0;  // In the journal of its run.
  runtime::Entry entry;
  runtime::CallStack stack;
  std::optional<Value> value;

  [[nodiscard]] bool writes() const { return entry.kind > runtime::Entry::Kind::inspect; }
};

class AccessLog {
 public:
  /// Before the thread runs on, and after it has.
  void add_event(const runtime::Machine& machine, const Event& event);
  void add_run(const runtime::Machine& machine, ThreadId thread);

  [[nodiscard]] const std::vector<PlainAccess>& accesses() const { return accesses_; }
  [[nodiscard]] const runtime::CallStack& stack_of(EventId event) const { return stacks_[event]; }
  /// The calls that were under way on a stack when one of its words was first shared.
  [[nodiscard]] std::span<const toolchain::Frame> frames_at(std::uintptr_t address) const;
  /// The allocation of the block that holds the address, or has it in its header, at the time of the event.
  [[nodiscard]] const PlainAccess* block_at(std::uintptr_t address, EventId now) const;
  [[nodiscard]] const PlainAccess* find(const Party& party) const;

 private:
  void note_shared(const runtime::Machine& machine, std::uintptr_t address);

  std::vector<PlainAccess> accesses_;
  std::vector<std::size_t> allocations_;
  std::vector<runtime::CallStack> stacks_;
  std::vector<std::vector<toolchain::Frame>> pauses_;  // By event, of its thread.
  std::map<std::uintptr_t, std::vector<toolchain::Frame>> frames_;
};

}  // namespace turnstile::replay
