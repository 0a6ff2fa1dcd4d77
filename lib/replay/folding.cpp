#include "replay/folding.hpp"

#include <algorithm>
#include <map>

namespace turnstile::replay {

void fold_steps(std::vector<Step>& trace) {
  constexpr std::ptrdiff_t screen = 40;
  constexpr int last_steps = 8;
  const bool is_long = std::ranges::count(trace, false, &Step::is_folded) > screen;
  std::vector<bool> is_cited(trace.size() + 1);
  std::map<ThreadId, int> shown;
  for (std::size_t number = trace.size(); number > 0; --number) {
    Step& step = trace[number - 1];
    const bool stands_out = step.races || step.newer || step.placed_before || number == trace.size() ||
                            (step.repeats && trace.size() - number < screen);
    const bool is_kept = stands_out || (!step.is_folded && (!is_long || shown[step.thread]++ < last_steps ||
                                                            step.op == "spawn" || step.op == "await_end"));
    step.is_folded = !is_kept && !is_cited[number];
    for (const auto& cited : {step.reads_from, step.newer, step.placed_before}) {
      if (is_kept && cited) is_cited[*cited] = true;
    }
  }
}

}  // namespace turnstile::replay
