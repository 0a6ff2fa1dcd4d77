#include "engines/graphs/estimate.hpp"

#include <compare>
#include <map>
#include <utility>
#include <vector>

namespace turnstile::graphs {

double estimate_executions(Explorer& explorer, Random& random) {
  struct Kind {
    unsigned turns = 0;     // How often the path has not taken the first option.
    unsigned straight = 0;  // Branches since then, whose events can all be revisited.
    std::size_t size = 0;

    auto operator<=>(const Kind&) const = default;
  };
  struct Stratum {
    std::vector<std::uint32_t> path;
    std::uint32_t options = 0;
    double weight = 0;
  };
  constexpr std::uint32_t resolution = 1U << 30U;
  double executions = 0;
  std::map<Kind, Stratum> level{{{}, {{}, explorer.probe({}).options, 1}}};
  while (!level.empty()) {
    for (auto& [kind, parent] : std::exchange(level, {})) {
      for (parent.path.push_back(0); parent.path.back() < parent.options; ++parent.path.back()) {
        const std::uint64_t before = explorer.tally.executions;
        const Explorer::Fork fork = explorer.probe(parent.path);
        executions += parent.weight * static_cast<double>(explorer.tally.executions - before);
        if (fork.options == 0) continue;
        const std::size_t size = fork.events / 3;
        Stratum& stratum = level[parent.path.back() == 0 ? Kind{kind.turns, kind.straight + 1, size}
                                                         : Kind{kind.turns + 1, 0, size}];
        const double weight = stratum.weight += parent.weight;
        if (random.below(resolution) * weight < parent.weight * resolution)
          stratum = {parent.path, fork.options, weight};
      }
    }
  }
  return executions;
}

}  // namespace turnstile::graphs
