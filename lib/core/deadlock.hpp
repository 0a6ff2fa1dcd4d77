// Who holds which lock, and whether threads wait for each other in a cycle.
#pragma once

#include <map>
#include <span>
#include <utility>

#include "core/action.hpp"

namespace turnstile {

class LockHolders {
 public:
  /// For each step that has written, in the order of its thread.
  void add(ThreadId thread, const Action& action) {
    if (action.op == Op::lock || action.op == Op::try_lock)
      shares_[{action.location, thread}] += action.operand;
    if (action.op == Op::unlock) shares_[{action.location, thread}] -= action.operand;
  }

  /// The threads that stand in the way of a blocked action, a bit for each.
  [[nodiscard]] std::uint64_t awaited_by(const Action& blocked) const {
    if (blocked.op == Op::await_end) return std::uint64_t{1} << blocked.operand;
    std::uint64_t holders = 0;
    for (const auto& [key, share] : shares_) {
      if (key.first == blocked.location && (share & blocked.expected) != 0)
        holders |= std::uint64_t{1} << key.second;
    }
    return holders;
  }

 private:
  std::map<std::pair<LocationId, ThreadId>, Value> shares_;
};

/// `awaited` has for each thread those that it waits for.
inline bool has_wait_cycle(std::span<const std::uint64_t> awaited) {
  std::uint64_t stuck = ~std::uint64_t{0};
  for (std::uint64_t before = 0; before != stuck;) {
    before = std::exchange(stuck, 0);
    for (std::size_t thread = 0; thread < awaited.size(); ++thread)
      stuck |= (awaited[thread] & before) != 0 ? std::uint64_t{1} << thread : 0;
  }
  return stuck != 0;
}

}  // namespace turnstile
