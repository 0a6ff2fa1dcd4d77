#include "replay/livelock.hpp"

#include <algorithm>
#include <unordered_map>

#include "replay/judge.hpp"
#include "replay/settle.hpp"
#include "support/hash.hpp"

namespace turnstile::replay {

std::optional<Schedule> find_livelock(Execution& execution, Budget& budget) {
  constexpr std::size_t most_steps = 80'000;
  constexpr std::size_t longest_walk = 200;
  Random random(1);
  for (std::size_t steps = 0; steps < most_steps && !execution.machine().is_slow();
       steps += execution.events().size() + 8) {
    budget.check();
    execution.restart();
    std::unordered_map<std::string, std::size_t> seen;
    // After a random start the threads take turns, which is the likeliest way to keep in step.
    const std::size_t random_steps = random.below(2U << random.below(8));
    for (ThreadId thread = 0; !execution.is_complete() && execution.events().size() < longest_walk;) {
      const std::size_t start = seen.try_emplace(execution.state(), execution.events().size()).first->second;
      const auto lap = std::span(execution.events()).subspan(start);
      if (!lap.empty() && execution.owes_progress() && std::ranges::none_of(lap, &Event::enters) &&
          is_fair_to_all(execution, lap) && may_stay_asleep(execution.events()))
        return Schedule{Kind::hang, execution.choices(), start};
      thread = execution.events().size() >= random_steps ? thread + 1 : random.below(execution.threads());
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
