#include "engines/script_oracle.hpp"

#include <algorithm>
#include <optional>
#include <set>
#include <vector>

#include "memory/axioms.hpp"

namespace turnstile::testing {
namespace {

class ScriptOracle {
 public:
  explicit ScriptOracle(const Script& script) : script_(script) {}

  Judgement run() {
    Run start{.threads = std::vector<Thread>(script_.processes + 1)};
    start.stores.fill({none});
    extend(start);
    return judgement_;
  }

 private:
  using Event = memory::GraphEvent;
  using Verb = Script::Verb;
  static constexpr int dead = -1;
  static constexpr unsigned data = Script::atomics;
  static constexpr unsigned locations = data + 1 + Script::most_processes;  // The last are for joining.
  static constexpr unsigned most_steps = 5;

  struct Thread {
    Script::Registers registers;
    std::vector<Script::Registers> since_write;
    std::uint32_t asleep_at = none;
    unsigned steps = 0;
  };
  struct Run {
    memory::Graph graph;
    std::vector<int> values;  // By event.
    std::array<std::vector<std::uint32_t>, locations> stores;
    std::vector<Thread> threads;
    std::vector<std::uint32_t> notifications;
    bool is_joined = false;

    [[nodiscard]] int value(unsigned location, std::size_t position) const {
      return position == 0 ? 0 : values[stores[location][position]];
    }
    [[nodiscard]] int latest(unsigned location) const { return value(location, stores[location].size() - 1); }
    [[nodiscard]] std::uint32_t rank_read(const Event& read) const {
      return read.source == none ? 0 : graph[read.source].rank;
    }
    Event& add(const Event& event, int written = 0) {
      values.push_back(written);
      return graph.emplace_back(event);
    }
    void write(const Event& event, std::size_t after, int written) {
      std::vector<std::uint32_t>& order = stores[event.location];
      order.insert(order.begin() + static_cast<std::ptrdiff_t>(after) + 1,
                   static_cast<std::uint32_t>(graph.size()));
      add(event, written);
      for (std::uint32_t rank = 1; rank < order.size(); ++rank) graph[order[rank]].rank = rank;
    }
  };

  static std::vector<std::uint32_t> key_of(const Run& run) {
    std::vector<std::uint32_t> key;
    for (ThreadId thread = 0; thread < run.threads.size(); ++thread) {
      const Thread& state = run.threads[thread];
      key.insert(key.end(), {none, state.asleep_at == none ? 0U : 1U, state.registers.next,
                             static_cast<std::uint32_t>(state.registers.last)});
      for (const Event& event : run.graph) {
        if (event.thread == thread) key.insert(key.end(), {event.location, event.rank, run.rank_read(event)});
      }
    }
    return key;
  }

  static std::optional<int> written_by(const Script::Line& line, const Script::Registers& registers,
                                       int read) {
    switch (line.verb) {
      case Verb::store:
      case Verb::exchange:
      case Verb::write: return registers.value_of(line.operand);
      case Verb::toggle: return read ^ 1;
      case Verb::raise: return read | 1;
      case Verb::compare: return read == line.operand ? std::optional(1) : std::nullopt;
      case Verb::renew: return 0;
      case Verb::destroy: return dead;
      default: return std::nullopt;
    }
  }
  static bool is_read(Verb verb) {
    return verb == Verb::load || verb == Verb::exchange || verb == Verb::toggle || verb == Verb::raise ||
           verb == Verb::compare || verb == Verb::wait || verb == Verb::read;
  }

  /// Whether the thread, reading only the latest stores, comes round again without changing anything.
  [[nodiscard]] bool spins(const Run& run, ThreadId thread) const {
    Script::Registers registers = run.threads[thread].registers;
    for (int steps = 0; steps < 40; ++steps) {
      const Script::Line* line = script_.advance(thread, registers);
      if (line == nullptr || line->verb > Verb::compare) return false;
      const int latest = run.latest(line->location);
      if (written_by(*line, registers, latest).value_or(latest) != latest) return false;
      if (is_read(line->verb)) registers.last = latest;
    }
    return true;
  }

  void extend(const Run& run) {
    if (judgement_.is_unsafe || !seen_.insert(key_of(run)).second || !is_consistent(run.graph)) return;
    judgement_.is_unsafe = find_race(run.graph).has_value();
    bool all_ended = true;
    bool all_stuck = true;
    for (ThreadId thread = 0; thread < script_.processes + (run.is_joined ? 1 : 0); ++thread) {
      Thread state = run.threads[thread];
      const Script::Line* line = script_.advance(thread, state.registers);
      if (line == nullptr) continue;
      all_ended = false;
      if (state.asleep_at != none) continue;
      all_stuck = all_stuck && spins(run, thread);
      // A second lap without a write shows nothing that the first does not.
      if (std::ranges::count(state.since_write, state.registers) > 1) continue;
      if (++state.steps > most_steps) {
        judgement_.is_complete = judgement_.is_complete && state.since_write.size() + 1 >= state.steps;
        if (state.since_write.size() + 1 < state.steps) continue;
      }
      state.since_write.push_back(state.registers);
      Run next = run;
      next.threads[thread] = state;
      step(next, thread, *line);
    }
    judgement_.hangs |= all_stuck && !all_ended;
    if (all_ended && !run.is_joined) join(run);
  }

  void join(Run run) {
    for (ThreadId process = 0; process < script_.processes; ++process) {
      const unsigned location = data + 1 + process;
      run.write({process, Event::Type::write, location, Order::release}, 0, 1);
      run.add({script_.processes, Event::Type::read, location, Order::acquire}).source =
          run.stores[location][1];
    }
    run.is_joined = true;
    extend(run);
  }

  void step(Run run, ThreadId thread, const Script::Line& line) {
    const Verb verb = line.verb;
    const bool is_data = verb == Verb::read || verb == Verb::write;
    const unsigned location = is_data ? data : line.location;
    if (verb == Verb::fail || (verb != Verb::fence && verb != Verb::renew && run.latest(location) == dead)) {
      judgement_.is_unsafe = true;
    } else if (verb == Verb::fence) {
      run.add({thread, Event::Type::fence, none,
               std::array{Order::relaxed, Order::acq_rel, Order::seq_cst}[line.strength]});
      extend(run);
    } else if (verb == Verb::notify_one || verb == Verb::notify_all) {
      notify(std::move(run), thread, line);
    } else {
      const bool plain = is_data || verb == Verb::renew || verb == Verb::destroy;
      const std::size_t stores = run.stores[location].size();
      for (std::size_t position = plain ? stores - 1 : 0; position < stores; ++position) {
        if (run.value(location, position) == dead && verb != Verb::renew) continue;
        access(run, {thread, Event::Type::read, location, Order::relaxed, plain}, line, position, false);
        if (verb == Verb::compare && run.value(location, position) == line.operand)
          access(run, {thread, Event::Type::read, location}, line, position, true);
      }
    }
  }

  void access(Run run, Event event, const Script::Line& line, std::size_t position, bool spurious) {
    Thread& state = run.threads[event.thread];
    const auto order = [&](Order middle) {
      return event.plain ? Order::relaxed : std::array{Order::relaxed, middle, Order::seq_cst}[line.strength];
    };
    const int value = run.value(event.location, position);
    const std::optional<int> written = spurious ? std::nullopt : written_by(line, state.registers, value);
    if (is_read(line.verb)) {
      event.order = order(Order::acquire);
      run.add(event).source = run.stores[event.location][position];
      if (line.verb != Verb::wait) state.registers.last = value;
    }
    if (written) {
      run.write({event.thread, Event::Type::write, event.location, order(Order::release), event.plain,
                 is_read(line.verb)},
                position, *written);
      state.since_write.clear();
    }
    if (line.verb == Verb::wait && value == line.operand) {
      --state.registers.next;
      const std::vector<std::uint32_t> known = latest_known(run.graph, run.notifications);
      bool is_late = false;
      for (std::size_t i = 0; i < known.size(); ++i)
        is_late |= run.graph[run.notifications[i]].location == event.location && known[i] > position;
      if (is_late) return;
      state.asleep_at = static_cast<std::uint32_t>(run.graph.size() - 1);
      state.since_write.clear();
      --state.steps;
    }
    extend(run);
  }

  void notify(Run run, ThreadId thread, const Script::Line& line) {
    run.notifications.push_back(static_cast<std::uint32_t>(run.graph.size()));
    run.add({thread, Event::Type::other, line.location});
    const std::uint32_t known = latest_known(run.graph, {run.notifications.back()})[0];
    bool woke_one = false;
    for (Thread& sleeper : run.threads) {
      const std::uint32_t wait = sleeper.asleep_at;
      if (wait == none || run.graph[wait].location != line.location ||
          run.rank_read(run.graph[wait]) >= known)
        continue;
      sleeper.asleep_at = none;
      if (line.verb == Verb::notify_all) continue;
      extend(run);
      sleeper.asleep_at = wait;
      woke_one = true;
    }
    if (!woke_one) extend(run);
  }

  const Script& script_;
  std::set<std::vector<std::uint32_t>> seen_;
  Judgement judgement_;
};

}  // namespace

Judgement judge(const Script& script) { return ScriptOracle(script).run(); }

}  // namespace turnstile::testing
