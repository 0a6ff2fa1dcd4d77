#include "replay/claims.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <span>
#include <unordered_set>

#include "replay/judge.hpp"
#include "replay/waiters.hpp"

namespace turnstile::replay {
namespace {

constexpr int most_laps = 2000;
constexpr int lagging_laps = 3;

void require(bool holds, const char* otherwise) {
  if (!holds) throw Misfit(otherwise);
}

class Prover {
 public:
  Prover(Execution& execution, const Schedule& schedule)
      : execution_(execution), schedule_(schedule), proof_{execution.events()} {}

  Proof run() {
    switch (schedule_.kind) {
      case Kind::mutual_exclusion: prove_two_inside(); break;
      case Kind::data_race: prove_race(); break;
      case Kind::leak:
        proof_.leak = execution_.machine().is_shared() && !execution_.owes_progress()
                          ? execution_.leaked_block()
                          : std::nullopt;
        require(proof_.leak.has_value(), "nothing leaks");
        break;
      case Kind::assertion:
      case Kind::crash: prove_failure(); break;
      case Kind::hang: prove_hang(); break;
      case Kind::starvation: prove_starvation(); break;
      case Kind::bypass: prove_bypass(); break;
      case Kind::fcfs: prove_overtaking(); break;
    }
    return std::move(proof_);
  }

 private:
  [[nodiscard]] std::string name(ThreadId thread) const {
    return execution_.machine().name_of_thread(thread);
  }
  [[nodiscard]] std::span<const Event> loop() const {
    return std::span(proof_.events).subspan(schedule_.loop.value_or(proof_.events.size()));
  }

  void prove_race() {
    proof_.mishap = execution_.watch().race();
    if (!execution_.machine().is_shared()) proof_.race = racing_pair(proof_.events);
    require(proof_.race || proof_.mishap, "the accesses no longer race");
    if (!proof_.mishap || proof_.mishap->finding != memory::Races::Finding::mixed_sizes) return;
    const Site& site = execution_.machine().sites()[proof_.events[proof_.mishap->last.event].action.site];
    reject(
        "{}:{}: atomics of different sizes overlap here, with nothing to order them, and C++ gives that no "
        "meaning; use one size for all accesses",
        site.file, site.line);
  }

  void prove_two_inside() {
    const auto trouble = execution_.trouble();
    if (!trouble || trouble->kind != Kind::mutual_exclusion) throw Misfit("no two processes are inside");
    proof_.message = fmt::format("{} and {} are in the critical section at once", name(trouble->first),
                                 name(trouble->second));
  }

  void prove_failure() {
    if (schedule_.kind == Kind::crash) proof_.mishap = execution_.watch().misuse();
    if (proof_.mishap) return;
    if (schedule_.kind == Kind::crash && !proof_.events.empty() && proof_.events.back().not_alive) {
      proof_.message =
          name(proof_.events.back().choice.thread) +
          " uses something that has been destroyed, or was never constructed (an index out of range?)";
      return;
    }
    for (ThreadId thread = 0; thread < execution_.threads(); ++thread) {
      const Action& action = execution_.pending(thread);
      if (action.op == Op::refusal) execution_.machine().refuse(action);
      if (action.op != (schedule_.kind == Kind::crash ? Op::crash : Op::assertion_failed)) continue;
      const Site& site = execution_.machine().sites()[action.site];
      proof_.events.push_back({.choice = {thread}, .action = action});
      proof_.message = fmt::format("{} {} at {}:{}: {}", name(thread),
                                   action.op == Op::crash ? "crashes" : "fails an assertion", site.file,
                                   site.line, execution_.machine().catalogue().message(action.operand));
      return;
    }
    throw Misfit("no thread fails");
  }

  /// Goes round the loop until the real threads are back in a state that they were in before.
  void require_endless() {
    require(schedule_.loop.has_value(), "nothing repeats");
    // Which stale stores can be read is no part of the state, so such a lap is always run a few more times.
    const bool lags = std::ranges::any_of(loop(), [](const Event& event) { return event.newer != none; });
    std::unordered_set<std::string> seen;
    for (int lap = 0; lags ? lap < lagging_laps : lap < most_laps && seen.insert(execution_.state()).second;
         ++lap) {
      for (const Event& expected : loop()) {
        execution_.step(expected.choice);
        const Event& event = execution_.events().back();
        require(event.action.op == expected.action.op && event.action.location == expected.action.location &&
                    event.read == expected.read && event.enters == expected.enters,
                "the repeating part no longer repeats");
      }
    }
    require(!lags || is_allowed(execution_.events()),
            "the memory orders do not let the repeating part repeat");
  }

  void require_fair() const {
    require(is_fair_to_all(execution_, loop()), "a thread that could go on is left out");
    for (const Event& event : loop()) {
      require(!event.choice.spurious || event.action.op == Op::wait,
              "a compare-exchange fails spuriously for ever");
      // Staying a fixed number of stores behind is fair exactly if the latest store keeps changing.
      const auto appends = [&](const Event& other) {
        return other.writes && other.newer == none && other.action.location == event.action.location;
      };
      require(event.newer == none || std::ranges::any_of(loop(), appends),
              "a thread stays behind one store for ever");
    }
    require(may_stay_asleep(execution_.events()), "a sleeper had to be woken");
  }

  void prove_hang() {
    require_endless();
    require_fair();
    require(std::ranges::none_of(loop(), &Event::enters), "somebody enters");
    require(execution_.owes_progress(), "nobody is waiting");
    if (execution_.machine().is_shared()) {
      proof_.message = describe_waiters(execution_);
      return;
    }
    std::vector<std::string> victims;
    for (ThreadId thread = 0; thread < execution_.threads(); ++thread) {
      const Action& action = execution_.pending(thread);
      if (!is_busy(action.phase)) continue;
      const char* call = action.phase == Phase::trying    ? "lock"
                         : action.phase == Phase::leaving ? "unlock"
                         : name(thread) == "finish"       ? "finish"
                                                          : "run";
      const char* how = execution_.is_asleep(thread) ? " (it sleeps, and nobody will notify it)"
                        : action.op == Op::stuck     ? " (it loops without touching the shim)"
                                                     : "";
      victims.push_back(fmt::format("{} never returns from {}{}", name(thread), call, how));
    }

    proof_.message = fmt::to_string(fmt::join(victims, "; "));
  }

  void prove_starvation() {
    require_endless();
    require_fair();
    const auto is_entry = [&](bool by_victim) {
      return std::ranges::any_of(loop(), [&](const Event& event) {
        return event.enters && (event.choice.thread == schedule_.victim) == by_victim;
      });
    };
    require(is_entry(false) && !is_entry(true) && is_busy(execution_.pending(schedule_.victim).phase),
            "nobody starves");
    proof_.message = name(schedule_.victim) + " never enters, while others keep entering";
  }

  /// The events since the victim's own step after which `waits` held for good.
  template <class Waits>
  [[nodiscard]] std::span<const Event> since_victim(Waits waits) const {
    const Action& now = execution_.pending(schedule_.victim);
    require(now.phase == Phase::trying && waits(now), "the process is not waiting");
    std::size_t start = proof_.events.size();
    for (; start > 0; --start) {
      const Event& event = proof_.events[start - 1];
      if (event.choice.thread == schedule_.victim &&
          (event.action.phase != Phase::trying || !waits(event.action)))
        break;
    }
    return std::span(proof_.events).subspan(start);
  }

  void prove_bypass() {
    const auto waiting = since_victim([](const Action& action) { return action.has_written; });
    if (schedule_.loop) {
      require(waiting.size() >= loop().size() && std::ranges::any_of(loop(), &Event::enters),
              "nobody keeps passing");
      require_endless();
      proof_.message = name(schedule_.victim) + " can be bypassed any number of times";
      return;
    }
    const auto entries = std::ranges::count_if(waiting, &Event::enters);
    require(entries > schedule_.bypass_bound, "the bypass is within its bound");
    proof_.message = fmt::format("{} is bypassed {} {}, and the bound is {}", name(schedule_.victim), entries,
                                 entries == 1 ? "time" : "times", schedule_.bypass_bound);
  }

  void prove_overtaking() {
    const bool is_marked = execution_.pending(schedule_.victim).past_doorway;
    const auto queued = since_victim(
        [&](const Action& action) { return is_marked ? action.past_doorway : action.has_written; });
    require(!queued.empty() && queued.back().enters, "nobody enters");
    const ThreadId latecomer = queued.back().choice.thread;
    require(std::ranges::any_of(queued,
                                [&](const Event& event) {
                                  return event.choice.thread == latecomer &&
                                         event.action.phase == Phase::idle;
                                }),
            "nobody comes later");
    proof_.message = fmt::format("{} calls lock after {} has passed its doorway, and enters first",
                                 name(latecomer), name(schedule_.victim));
  }

  Execution& execution_;
  const Schedule& schedule_;
  Proof proof_;
};

}  // namespace

Proof prove(Execution& execution, const Schedule& schedule) { return Prover(execution, schedule).run(); }

}  // namespace turnstile::replay
