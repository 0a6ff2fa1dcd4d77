#include "replay/livelock.hpp"

#include <algorithm>
#include <unordered_map>

#include "replay/judge.hpp"
#include "replay/settle.hpp"
#include "support/hash.hpp"

namespace turnstile::replay {

std::optional<Schedule> find_livelock(Execution& execution, Budget& budget) {
  constexpr int walks = 400;
  constexpr std::size_t longest_walk = 200;
  Random random(1);
  for (int walk = 0; walk < walks && !execution.machine().is_slow(); ++walk) {
    budget.check();
    execution.restart();
    std::unordered_map<std::string, std::size_t> seen;
    // Threads that take turns are the likeliest to keep in step.
    for (ThreadId thread = 0; execution.owes_progress() && execution.events().size() < longest_walk;) {
      const std::size_t start = seen.try_emplace(execution.state(), execution.events().size()).first->second;
      const auto lap = std::span(execution.events()).subspan(start);
      if (!lap.empty() && std::ranges::none_of(lap, &Event::enters) && is_fair_to_all(execution, lap) &&
          may_stay_asleep(execution.events()))
        return Schedule{Kind::hang, execution.choices(), start};
      thread =
          random.below(4) < static_cast<unsigned>(walk % 4) ? thread + 1 : random.below(execution.threads());
      ThreadId tried = 0;
      for (; tried < execution.threads() && !execution.can_step(thread %= execution.threads()); ++tried)
        ++thread;
      if (tried == execution.threads()) break;
      execution.step(execution.fresh(thread));
      if (const auto trouble = execution.trouble()) return schedule_of(execution, *trouble);
    }
  }
  return std::nullopt;
}

}  // namespace turnstile::replay
