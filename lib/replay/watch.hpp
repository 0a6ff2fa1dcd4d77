// Follows a run in which threads share memory: what each thread knows, and which accesses race or come too
// late.
#pragma once

#include <optional>
#include <vector>

#include "memory/races.hpp"
#include "replay/event.hpp"
#include "runtime/machine.hpp"

namespace turnstile::replay {

struct Mishap {
  memory::Races::Finding finding = memory::Races::Finding::nothing;
  Party last;
  Party rival;  // Of a race.
};

class Watch {
 public:
  explicit Watch(const runtime::Machine& machine) : machine_(machine) {}

  void restart();
  /// Before the thread runs on.
  void add_event(const Event& event);
  /// After it has.
  void add_plain_accesses(ThreadId thread);

  // The latest of each sort, so that a run can go on past races that are allowed.
  [[nodiscard]] const std::optional<Mishap>& race() const { return race_; }
  [[nodiscard]] const std::optional<Mishap>& misuse() const { return misuse_; }

  /// The values of Choice::detail that the memory model allows for the thread's next access.
  [[nodiscard]] std::vector<std::uint64_t> allowed_details(ThreadId thread, LocationId location, bool is_sc,
                                                           bool writes);

 private:
  void check_atomic(const Event& event);
  void note(memory::Races::Finding finding, const Party& party);

  const runtime::Machine& machine_;
  memory::History history_;
  memory::Races races_;
  memory::LocationWords words_;
  std::vector<memory::History::Id> ids_;  // By event.
  std::vector<Party> parties_;            // By the number of the access.
  std::optional<Mishap> race_;
  std::optional<Mishap> misuse_;
};

}  // namespace turnstile::replay
