#include "engines/states/search.hpp"

#include <algorithm>
#include <memory>
#include <span>

#include "automaton/builder.hpp"
#include "automaton/reduce.hpp"
#include "engines/states/suspects.hpp"
#include "engines/states/witness.hpp"
#include "support/error.hpp"
#include "support/hash.hpp"

namespace turnstile::states {
namespace {

using automaton::Builder;
using memory::Precision;

constexpr unsigned longest_history = 250;

template <class Test>
bool any_state(const Program& program, Test holds) {
  return std::ranges::any_of(
      program.threads, [&](const automaton::Table& table) { return std::ranges::any_of(table, holds); });
}

/// Whether stores are made in a loop, as in a lock's rounds. Their history then has to be forgotten.
bool keeps_storing(const Program& program) {
  return any_state(program, [](const automaton::State& state) {
    return state.loop_writes != 0 || state.action.phase == Phase::idle;
  });
}

unsigned history_bound(const Program& program, const Settings& settings) {
  if (settings.history) return *settings.history;
  if (!settings.uses(Reduction::store_dropping) && !keeps_storing(program)) return longest_history;
  return static_cast<unsigned>(
      settings.rounds == unlimited ? 8 : std::min(120, 8 + (4 * settings.rounds * settings.processes)));
}

Program build(Builder& builder, const Settings& settings, std::uint64_t searched) {
  Program program = builder.build(searched);
  program.weak |=
      settings.model == Model::cpp && !settings.uses(Reduction::sc_shortcut, keeps_storing(program));
  // A racy plain read need not see the latest store.
  program.weak |= settings.model == Model::cpp && settings.keeps_races &&
                  any_state(program, [](const automaton::State& state) { return is_plain(state.action.op); });
  return program;
}

bool notifies_singly(const Program& program) {
  return any_state(program, [](const automaton::State& state) { return state.action.op == Op::notify_one; });
}

std::unique_ptr<System> system_for(const Program& program, const Settings& settings, Precision precision,
                                   unsigned history, bool only_proves = false,
                                   const std::vector<memory::Shape::Suspect>& suspects = {}) {
  if (!program.weak && !program.waits) return make_packed_system(program);
  const bool needed = keeps_storing(program);
  return make_interned_system(
      program,
      {!program.weak, precision, history, settings.uses(Reduction::store_dropping, needed),
       settings.uses(Reduction::store_merging, needed), settings.uses(Reduction::view_clearing, needed),
       settings.keeps_races, suspects},
      {settings.uses(Reduction::read_pruning), only_proves && settings.uses(Reduction::transactions)});
}

void fill_gaps(Builder& builder, const Program& program, const Gaps& gaps) {
  for (const auto& [thread, state, slot] : gaps.unknown) builder.demand(program.threads[thread][state], slot);
}

/// An ordinary move that changes the state, by one of the running threads: `favourite` or the nearest below
/// it.
std::size_t choose_move(const Successors& successors, std::span<const Word> state, std::uint64_t running,
                        ThreadId favourite) {
  std::size_t chosen = none;
  for (std::size_t i = 0; i < successors.moves.size(); ++i) {
    const Move& move = successors.moves[i];
    const bool is_new = !std::equal(state.begin(), state.end(), &successors.states[i * state.size()]);
    const bool is_ordinary = is_new && !move.fails() && !move.has(Move::stale) && !move.has(Move::spurious);
    if (is_ordinary && ((running >> move.thread) & 1U) != 0 && (chosen == none || move.thread <= favourite))
      chosen = i;
  }
  return chosen;
}

/// A few long random walks. What grows without end lies deep, where a breadth-first search gets only after
/// all that is shallower; a walk in which threads run in bursts gets there at once.
Gaps probe(System& system, std::size_t depth) {
  const auto expander = system.expander();
  Random random(1);
  Successors successors;
  const ThreadId threads = system.program().thread_count();
  for (int walk = 0; walk < 24 && expander->gaps().unknown.empty() && expander->gaps().long_history == none;
       ++walk) {
    std::vector<Word> state = system.initial();
    for (int burst = 0; burst < 16; ++burst) {
      // Some counters grow only while all threads stay in contention.
      const std::uint64_t company = walk == 0 ? ~std::uint64_t{0} : burst % 4 == 3 ? random.next() : 0;
      const std::uint64_t running = std::uint64_t{1} << random.below(threads) | company;
      for (std::size_t steps = burst % 2 == 0 ? random.below(24)
                               : walk == 0    ? 16 * depth
                                              : depth;
           steps > 0; --steps) {
        expander->expand(state.data(), Scope::all, successors);
        const std::size_t chosen = choose_move(successors, state, running, random.below(threads));
        if (chosen == none) break;
        std::copy_n(&successors.states[chosen * state.size()], state.size(), state.begin());
      }
    }
  }
  return expander->gaps();
}

class Searcher {
 public:
  Searcher(Code& code, const Settings& settings, Budget& budget, Effort effort)
      : settings_(settings),
        budget_(budget),
        effort_(effort),
        builder_(code, settings, budget, effort.gives_way) {}

  Conclusion run() {
    do {
      const Program program = build(builder_, settings_, conclusion_.states);
      conclusion_ = {.history_bound = history_bound(program, settings_),
                     .overflow = builder_.automata().overflow()};
      if (effort_.gives_way && (builder_.is_frugal() || conclusion_.overflow)) return {.finished = false};
      cap_ = conclusion_.overflow ? std::min(effort_.cap, effort_.without_proof) : effort_.cap;
      restart_ = false;
      decide(program);
    } while (restart_);
    builder_.plan().require_overrides_used();
    return std::move(conclusion_);
  }

 private:
  enum class Finding : std::uint8_t { nothing, unsafe, hang };

  std::unique_ptr<System> system_of(const Program& program, Precision precision,
                                    bool only_proves = false) const {
    return system_for(program, settings_, precision, conclusion_.history_bound, only_proves);
  }

  void decide(const Program& program) {
    const auto exact = system_of(program, Precision::exact);
    const bool folds = settings_.uses(Reduction::table_folding);
    const bool loosens = settings_.uses(Reduction::loose_model) && program.weak && !notifies_singly(program);
    const Program reduced = folds ? reduce(program) : Program{};
    const bool hurries = settings_.uses(Reduction::transactions) || settings_.uses(Reduction::hang_screening);
    const auto loose =
        folds || loosens || hurries
            ? system_of(folds ? reduced : program, loosens ? Precision::loose : Precision::exact, true)
            : nullptr;
    System& first = loose ? *loose : *exact;
    if (may_grow(first.program()))
      note(first.program(), probe(first, (2 * std::size_t{builder_.automata().deepest()}) + 100));
    // Where edges are added only on demand, one from the probe is not worth a restart.
    if (restart_ && !builder_.is_frugal()) return;
    restart_ = false;
    const Finding suspicion = loose ? examine(*loose, false) : Finding::hang;
    if (suspicion == Finding::unsafe) conclusion_.violation = find_safety_violation(*exact, budget_, cap_);
    if (suspicion != Finding::nothing && !conclusion_.violation) examine(*exact, true);
    if (conclusion_.violation || restart_ || !conclusion_.finished) return;
    if (program.weak && !settings_.assumes_no_load_buffering)
      look_for_buffering(program, folds ? reduced : program, loosens);
    if (settings_.wants_fairness()) judge_fairness(*exact);
  }

  void judge_fairness(System& exact) {
    budget_.go_alone("fairness needs the whole graph of states in one place");
    const Program& program = exact.program();
    const auto processes = static_cast<ThreadId>(settings_.processes);
    const auto graph_of = [&](System& system) {
      // In finite rounds no cycle has an entry, so it does not matter who lags.
      Graph graph(system, budget_, settings_.rounds == unlimited ? Scope::fair : Scope::all, true);
      graph.add_roots(system.initial());
      return graph;
    };
    const auto measure = [&](System& system) {
      Graph graph = graph_of(system);
      graph.expand_all();
      note(system.program(), graph.gaps());
      return restart_ ? Fairness{} : measure_fairness(graph, processes, budget_.jobs());
    };
    const bool folds = settings_.uses(Reduction::table_folding) && !program.weak && !program.waits;
    const Fairness measures = folds ? measure(*make_packed_system(reduce(program, true))) : measure(exact);
    if (restart_) return;
    Graph plain = graph_of(exact);
    conclusion_.fairness = {measures, find_unfairness(plain, processes, measures, settings_.require)};
  }

  /// The program has no races, so any that these searches meet is one of load buffering.
  void look_for_buffering(const Program& program, const Program& reduced, bool loosens) {
    const Suspects suspects = find_suspects(program);
    if (suspects.loads.empty()) return;
    const auto system = [&](const Program& tables, Precision precision) {
      return system_for(tables, settings_, precision, conclusion_.history_bound, false, suspects.loads);
    };
    const std::uint64_t cap = effort_.for_buffering;
    Sweep swept = sweep(*system(reduced, loosens ? Precision::loose : Precision::exact), budget_,
                        {.cap = cap, .after_gap = cap});
    if (swept.violation) {
      const auto exact = system(program, Precision::exact);
      swept = sweep(*exact, budget_, {.cap = cap, .after_gap = cap});
      if (swept.violation) conclusion_.buffering = find_safety_violation(*exact, budget_, no_cap);
    }
    if (!conclusion_.buffering &&
        (!swept.finished || swept.gaps.long_history != none || !swept.gaps.unknown.empty()))
      conclusion_.unsettled_buffering = suspects.first;
  }

  [[nodiscard]] bool may_grow(const Program& program) const {
    return !program.complete ||
           (program.weak &&
            (settings_.rounds == unlimited ||
             any_state(program, [](const automaton::State& state) { return state.loop_writes != 0; })));
  }

  Finding examine(System& system, bool wants_schedule) {
    const Sweep swept = sweep(system, budget_,
                              {!settings_.safety_only, cap_, effort_.without_proof, !conclusion_.overflow,
                               !wants_schedule && settings_.uses(Reduction::hang_screening)});
    conclusion_.states = swept.states;
    conclusion_.finished = swept.finished;
    constexpr const char* for_the_seed = "the shortest way to a violation is found by one";
    if (swept.violation) {
      budget_.go_alone(for_the_seed);
      if (wants_schedule) conclusion_.violation = find_safety_violation(system, budget_, no_cap);
      return Finding::unsafe;
    }
    note(system.program(), swept.gaps);
    if (restart_ || (swept.lingering.empty() && !swept.is_spread)) return Finding::nothing;
    // A hang runs through a lingering state, so the rank that owns that one finds it.
    Hangs hangs(system, budget_, swept.lingering, swept.finished ? no_cap : swept.states);
    Stock stock{.has_finding = hangs.exist(), .gaps = hangs.gaps()};
    if (swept.is_spread) stock = pool(*budget_.crew(), stock);
    note(system.program(), stock.gaps);
    if (restart_ || !stock.has_finding) return Finding::nothing;
    budget_.go_alone(for_the_seed);
    if (wants_schedule && swept.is_spread) return examine(system, true);
    if (wants_schedule) conclusion_.violation = hangs.shortest();
    return Finding::hang;
  }

  void note(const Program& program, const Gaps& gaps) {
    if (gaps.long_history != none) {
      conclusion_.long_history = gaps.long_history;
      cap_ = std::min(cap_, conclusion_.states + effort_.without_proof);
    }
    if (gaps.unknown.empty() || conclusion_.overflow) return;
    fill_gaps(builder_, program, gaps);
    restart_ = true;
  }

  const Settings& settings_;
  Budget& budget_;
  Effort effort_;
  Builder builder_;
  Conclusion conclusion_;
  std::uint64_t cap_ = no_cap;
  bool restart_ = false;
};

std::vector<Value> final_state(Graph& graph, Vertex vertex) {
  const Program& program = graph.system().program();
  std::vector<Value> values;
  for (ThreadId thread = 0; thread < program.thread_count(); ++thread) {
    if (graph.action(vertex, thread).op != Op::done) return {};
    values.push_back(graph.action(vertex, thread).operand);
  }
  std::vector<automaton::ValueId> latest(program.domains.size());
  graph.expander().latest_values(graph.state(vertex), latest);
  for (LocationId location = 0; location < latest.size(); ++location)
    values.push_back(program.domains[location].values[latest[location]].value_or(0));
  return values;
}

}  // namespace

Conclusion search(Code& code, const Settings& settings, Budget& budget, Effort effort) {
  if (code.threads() > 64)
    reject("explore takes at most 64 threads, a coordinator included; use --engine sample");
  return Searcher(code, settings, budget, effort).run();
}

FinalStates final_states(Code& code, const Settings& settings, Budget& budget) {
  Builder builder(code, settings, budget);
  for (std::uint64_t states = 0;;) {
    const Program program = build(builder, settings, states);
    const auto system = system_for(program, settings, Precision::exact, longest_history);
    Graph graph(*system, budget, Scope::safety, false);
    graph.add_roots(system->initial());
    FinalStates result;
    for (Vertex vertex = 0; vertex < graph.size(); ++vertex) {
      result.has_race |= system->trouble(graph.state(vertex)).has_value();
      result.has_race |= std::ranges::any_of(graph.expand_next(), &Move::fails);
      if (auto values = final_state(graph, vertex); !values.empty()) result.states.insert(std::move(values));
    }
    states = graph.size();
    result.has_race |= graph.gaps().has_race;
    fill_gaps(builder, program, graph.gaps());
    if (graph.gaps().long_history != none || builder.automata().overflow())
      throw Stopped("the program has too many stores or values");
    if (graph.gaps().unknown.empty()) return result;
  }
}

}  // namespace turnstile::states
