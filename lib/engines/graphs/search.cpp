#include "engines/graphs/search.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "engines/graphs/estimate.hpp"
#include "engines/graphs/sharing.hpp"
#include "support/process.hpp"

namespace turnstile::graphs {
namespace {

constexpr std::uint64_t graphs_between_checks = 8192;
/// Most of what restarts a search shows by then, and a shorter one is not worth forking for.
constexpr std::uint64_t graphs_before_sharing = 100'000;
constexpr std::uint64_t graphs_before_estimate = 1'000'000;
constexpr unsigned most_shared_passes = 6;
/// A graph costs about a tenth of what a state does.
constexpr std::uint64_t graphs_per_state = 20;

class Passes {
 public:
  Passes(SharedCode& code, const Settings& settings, Budget& budget, Effort effort, bool may_share)
      : code_(code),
        settings_(settings),
        budget_(budget),
        effort_(effort),
        explorer_(code, settings),
        may_share_(may_share) {
    code.hide_fresh_atomics(settings.uses(Reduction::fresh_atomics));
  }

  Conclusion run(const Observer& on_complete) {
    explorer_.judge().on_complete = on_complete;
    for (bool is_over = false; !is_over;) {
      try {
        is_over = pass() && !widen_bound();
      } catch (const Outdated&) {
        explorer_.clear_tree();
      } catch (const Unhidden&) {
        code_.hide_fresh_atomics(false);
        explorer_.clear_tree();
      }
    }
    explorer_.abandon();
    code_.hide_fresh_atomics(false);
    conclusion_.tally = std::move(explorer_.tally);
    if (conclusion_.finished && !conclusion_.tally.violation && !conclusion_.tally.hang &&
        !conclusion_.needs_one_process)
      explorer_.tree().plan().require_overrides_used();
    add_limits();
    return std::move(conclusion_);
  }

 private:
  /// False if it must be gone over again.
  bool pass() {
    Tally& tally = explorer_.tally;
    tally = {};
    explorer_.begin();
    std::uint64_t end = effort_.cap;
    while (explorer_.advance(graphs_between_checks) && !tally.violation) {
      budget_.check();
      budget_.progress().states = tally.graphs;
      budget_.progress().executions = tally.executions;
      // Often at first, when starting again costs little.
      if (std::has_single_bit(tally.graphs / graphs_between_checks)) explorer_.laps().review();
      if (tally.graphs < graphs_before_sharing && explorer_.laps().take_second_look()) return false;
      if (settings_.safety_only) tally.hang.reset();
      const bool is_cut = tally.cut_at != none || explorer_.laps().variants().overflow();
      if (is_cut && effort_.gives_way) end = 0;
      if (tally.cut_at != none && narrow_bound()) throw Outdated();
      if (tally.hang || (is_cut && !settings_.spins))
        end = std::min(end, tally.graphs + (graphs_per_state * effort_.without_proof));
      if (tally.graphs >= end) {
        conclusion_.finished = false;
        return true;
      }
      if (tally.graphs >= graphs_before_sharing && end == effort_.cap && !is_cut &&
          !explorer_.has_tolerated_races() && share())
        return true;
      if (tally.graphs >= graphs_before_estimate) estimate();
    }
    if (settings_.safety_only) tally.hang.reset();
    if (tally.violation) return true;
    explorer_.laps().review();
    return !explorer_.laps().take_second_look();
  }

  // A loop that is cut multiplies the executions by each lap, and a search in depth would spend all its
  // effort on the last ones. So unless the user has set the bound, it starts small and grows while that is
  // cheap.
  bool narrow_bound() {
    if (settings_.spins || widest_bound_ != 0) return false;
    widest_bound_ = explorer_.spins().laps();
    explorer_.spins().set_laps(1);
    return true;
  }
  bool widen_bound() {
    const Tally& tally = explorer_.tally;
    const unsigned laps = explorer_.spins().laps();
    if (laps >= widest_bound_ || tally.violation || tally.hang || !conclusion_.finished ||
        tally.graphs > effort_.without_proof)
      return false;
    explorer_.spins().set_laps(laps + 1 + (laps / 4));
    explorer_.clear_tree();
    return true;
  }

  /// True if the crew has settled the search.
  bool share() {
    if (!may_share_) return false;
    if (!code_.has_fixed_addresses())
      budget_.go_alone("a subject's graphs are spread only if it is written as a program");
    Crew* crew = budget_.crew();
    if (crew == nullptr && budget_.jobs() == 1) return false;
    std::unique_ptr<Crew> forks;
    if (crew == nullptr) {
      forks = fork_crew(budget_.jobs(), [&](Crew& own) {
        code_.after_fork();
        work_in(own);
      });
      crew = forks.get();
    }
    if (crew->rank() == 0) estimate();
    conclusion_.needs_one_process = !work_in(*crew);
    if (conclusion_.needs_one_process)
      budget_.go_alone("a violation or a bound was met, and its seed must not depend on the ranks");
    return true;
  }

  bool work_in(Crew& crew) {
    if (crew.rank() != 0) explorer_.tally = {};
    for (unsigned passes = 0; passes < most_shared_passes; ++passes) {
      if (crew.rank() != 0) explorer_.abandon();
      const Ending ending = share_pass(explorer_, code_, crew, budget_, effort_.cap);
      if (ending == Ending::finished || ending == Ending::alone) return ending == Ending::finished;
      if (ending == Ending::outdated) explorer_.clear_tree();
      explorer_.tally = {};
      if (crew.rank() == 0) explorer_.begin();
    }
    return false;
  }

  /// In a copy of this process, so that the search itself is the same with it and without.
  void estimate() {
    if (estimator_ || isatty(STDERR_FILENO) == 0) return;
    estimator_.emplace([&] {
      constexpr int samples = 32;
      code_.after_fork();
      Random random(1);
      double sum = 0;
      for (int taken = 0, tries = 0; taken < samples && tries < 4 * samples; ++tries) {
        try {
          sum += estimate_executions(explorer_, random);
          budget_.progress().expected_executions = static_cast<std::uint64_t>(std::min(sum / ++taken, 1e18));
        } catch (const std::exception&) {
          explorer_.clear_tree();
        }
      }
      return std::string();
    });
  }

  void add_limits() {
    const auto place = [&](SiteId site) {
      return fmt::format("{}:{}", code_.sites()[site].file, code_.sites()[site].line);
    };
    const Tally& tally = conclusion_.tally;
    std::vector<std::string>& limits = conclusion_.limits;
    if (tally.cut_at != none)
      limits.push_back(
          fmt::format("the loop at {} changes something on each lap, and was followed for {} laps; raise "
                      "--spins to go further",
                      place(tally.cut_at), explorer_.spins().laps()));
    if (const std::optional<SiteId> site = explorer_.laps().variants().overflow())
      limits.push_back(
          fmt::format("the local state of the loop at {} never repeats, as with a count of spins, and was "
                      "followed for {} laps; make the count stop, or raise --spins",
                      place(*site), explorer_.laps().variants().most_laps()));
    conclusion_.is_cut = !limits.empty();
    if (explorer_.has_tolerated_races())
      limits.emplace_back("races were allowed, and each racing read was tried with one value only");
  }

  SharedCode& code_;
  const Settings& settings_;
  Budget& budget_;
  Effort effort_;
  Explorer explorer_;
  bool may_share_;
  Conclusion conclusion_;
  unsigned widest_bound_ = 0;
  std::optional<Child> estimator_;
};

}  // namespace

Conclusion search(SharedCode& code, const Settings& settings, Budget& budget, Effort effort, bool may_share,
                  const Observer& on_complete) {
  return Passes(code, settings, budget, effort, may_share && !on_complete).run(on_complete);
}

}  // namespace turnstile::graphs
