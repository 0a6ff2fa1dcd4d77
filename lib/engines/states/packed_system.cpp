// Under sequential consistency a step depends on one thread's place and one location's value, and changes
// only those. So for states of up to two words each step is worked out beforehand as the bits that it flips,
// and expanding a state takes two table look-ups a thread. Anything unusual takes the general path.

#include <algorithm>
#include <cstring>
#include <memory>
#include <span>

#include "engines/states/system.hpp"

namespace turnstile::states {
namespace {

using automaton::Edge;
using automaton::State;
using DoubleWord = __uint128_t;

constexpr std::size_t most_flips = std::size_t{1} << 22U;

template <class Key>
struct FlipTables {
  static constexpr Key unusual = ~Key{0};
  // Each is a counter in a sum over the threads.
  static constexpr std::uint32_t inside = 1;
  static constexpr std::uint32_t hazard = 1U << 8U;
  static constexpr std::uint32_t passing = 1U << 16U;
  static constexpr std::uint32_t busy = 1U << 24U;

  struct Row {
    std::uint32_t first_flip;
    std::uint32_t traits;
    std::uint32_t mask;  // Of the location's field.
    std::uint32_t shift;
  };
  struct Thread {
    std::uint32_t first_row;
    std::uint32_t mask;
    std::uint32_t shift;
  };

  std::vector<Thread> threads;
  std::vector<Row> rows;
  std::vector<Key> flips;
};

std::uint32_t bit_offset(const Field& field) { return (field.word * 64) + field.shift; }

class PackedSystem final : public System {
 public:
  explicit PackedSystem(const Program& program) : System(program), values_(program.domains.size()) {
    std::vector<bool> written(values_.size());
    std::size_t flips = 0;
    for (const automaton::Table& table : program.threads) {
      for (const State& state : table) {
        if (may_write(state.action.op)) written[state.action.location] = true;
        flips += has_location(state.action.op) ? program.domains[state.action.location].values.size() : 1;
      }
    }
    for (LocationId location = 0; location < values_.size(); ++location) {
      if (written[location]) values_[location] = add_field(program.domains[location].values.size());
      dead_.push_back(program.dead_value(location));
    }
    if (flips <= most_flips && width() == 1) build(narrow_);
    if (flips <= most_flips && width() == 2) build(wide_);
  }

  std::unique_ptr<Expander> expander() override;
  [[nodiscard]] bool is_portable() const override { return true; }
  bool is_asleep(const Word* /*state*/, ThreadId /*thread*/) const override { return false; }

  [[nodiscard]] std::vector<Choice> choices(std::span<const Move> moves) const override {
    std::vector<Choice> result;
    for (const Move& move : moves)
      result.push_back({.thread = move.thread, .spurious = move.has(Move::spurious)});
    return result;
  }

 private:
  friend class PackedExpander;

  [[nodiscard]] bool is_dead(const Action& action, automaton::ValueId value) const {
    return has_location(action.op) && action.op != Op::construct && value == dead_[action.location];
  }

  [[nodiscard]] bool may_fail_spuriously(const Action& action, automaton::ValueId value) const {
    return action.op == Op::compare_exchange_weak &&
           program().domains[action.location].values[value] == action.expected;
  }

  template <class Key>
  Key flip_for(ThreadId thread, StateId id, const Field& field, automaton::ValueId value) const {
    const State& state = program().threads[thread][id];
    if (state.edges.empty()) return 0;
    const Edge& edge = state.edges[reads(state.action.op) ? 1 + value : 0];
    if (edge.target == none || is_dead(state.action, value) || may_fail_spuriously(state.action, value))
      return FlipTables<Key>::unusual;
    const Key moved = Key{id ^ edge.target} << bit_offset(local_field(thread));
    return edge.writes == none ? moved : moved | Key{value ^ edge.writes} << bit_offset(field);
  }

  template <class Key>
  void build(FlipTables<Key>& tables) const {
    for (ThreadId thread = 0; thread < program().thread_count(); ++thread) {
      const Field& local = local_field(thread);
      tables.threads.push_back({static_cast<std::uint32_t>(tables.rows.size()),
                                static_cast<std::uint32_t>(local.mask), bit_offset(local)});
      for (StateId id = 0; id < program().threads[thread].size(); ++id) {
        const State& state = program().threads[thread][id];
        const Action& action = state.action;
        const Field field = has_location(action.op) ? values_[action.location] : Field{};
        const std::uint32_t traits = (action.phase == Phase::critical ? tables.inside : 0) |
                                     (is_hazard(action) && action.op != Op::critical ? tables.hazard : 0) |
                                     (may_linger(state) ? 0 : tables.passing) |
                                     (is_busy(action.phase) ? tables.busy : 0);
        tables.rows.push_back({static_cast<std::uint32_t>(tables.flips.size()), traits,
                               static_cast<std::uint32_t>(field.mask), bit_offset(field)});
        const std::size_t values = field.mask == 0 ? 1 : program().domains[action.location].values.size();
        for (automaton::ValueId value = 0; value < values; ++value)
          tables.flips.push_back(flip_for<Key>(thread, id, field, value));
      }
    }
  }

  std::vector<Field> values_;
  std::vector<automaton::ValueId> dead_;
  FlipTables<Word> narrow_;
  FlipTables<DoubleWord> wide_;
};

class PackedExpander final : public Expander {
 public:
  explicit PackedExpander(const PackedSystem& system) : Expander(system), packed_(system) {}

  void expand(const Word* state, Scope scope, Successors& out) override {
    out.moves.clear();
    out.states.clear();
    for (ThreadId thread = 0; thread < packed_.program().thread_count(); ++thread) {
      const State& local = packed_.local(state, thread);
      if (local.edges.empty() || (scope == Scope::loops && local.loop == none)) continue;
      const Action& action = local.action;
      const automaton::ValueId value =
          has_location(action.op) ? packed_.values_[action.location].get(state) : 0;
      if (packed_.is_dead(action, value)) {
        out.moves.push_back({static_cast<std::uint8_t>(thread), Move::not_alive});
        out.states.insert(out.states.end(), state, state + packed_.width());
        continue;
      }
      take(state, thread, reads(action.op) ? 1 + value : 0, scope, out);
      if (scope != Scope::loops && packed_.may_fail_spuriously(action, value))
        take(state, thread, 0, scope, out);
    }
  }

  void latest_values(const Word* state, std::span<automaton::ValueId> values) override {
    for (LocationId location = 0; location < values.size(); ++location)
      values[location] = packed_.values_[location].get(state);
  }

  void harvest(std::span<const Word> states, Harvest& out) override {
    if (!packed_.narrow_.rows.empty()) {
      harvest_quickly(packed_.narrow_, states, out);
    } else if (!packed_.wide_.rows.empty()) {
      harvest_quickly(packed_.wide_, states, out);
    } else {
      Expander::harvest(states, out);
    }
  }

 private:
  void take(const Word* state, ThreadId thread, automaton::Slot slot, Scope scope, Successors& out) {
    const automaton::Table& table = packed_.program().threads[thread];
    const StateId from = packed_.local_field(thread).get(state);
    const Edge& edge = table[from].edges[slot];
    if (edge.target == none) {
      gaps().unknown.insert({thread, from, slot});
      return;
    }
    if (scope == Scope::loops && !stays_in_loop(table, from, edge.target)) return;
    Move& move = out.moves.emplace_back(Move{static_cast<std::uint8_t>(thread)});
    if (table[edge.target].action.phase == Phase::critical) move.flags |= Move::enters;
    if (slot == 0 && reads(table[from].action.op)) move.flags |= Move::spurious;
    Word* next = &*out.states.insert(out.states.end(), state, state + packed_.width());
    packed_.local_field(thread).set(next, edge.target);
    if (edge.writes != none) packed_.values_[table[from].action.location].set(next, edge.writes);
  }

  template <class Key>
  void harvest_quickly(const FlipTables<Key>& tables, std::span<const Word> states, Harvest& out) {
    constexpr std::size_t width = sizeof(Key) / sizeof(Word);
    const std::span threads = tables.threads;
    const auto* const rows = tables.rows.data();
    const Key* const flips = tables.flips.data();
    Word* next = out.room_for(states.size() * threads.size());
    for (std::size_t at = 0; at < states.size(); at += width) {
      Key state = 0;
      std::memcpy(&state, &states[at], sizeof state);
      Word* const start = next;
      std::uint32_t traits = 0;
      bool unusual = false;
      for (const auto& thread : threads) {
        const auto& row =
            rows[thread.first_row + (static_cast<std::uint32_t>(state >> thread.shift) & thread.mask)];
        const Key flip = flips[row.first_flip + (static_cast<std::uint32_t>(state >> row.shift) & row.mask)];
        const Key successor = state ^ flip;
        std::memcpy(next, &successor, sizeof successor);
        next += flip != 0 ? width : 0;
        traits += row.traits;
        unusual |= flip == tables.unusual;
      }
      if (unusual || traits % tables.passing > tables.inside) [[unlikely]] {
        out.used = static_cast<std::size_t>(start - out.buffer.data());
        Expander::harvest(states.subspan(at, width), out);
        next = out.room_for(states.size() * threads.size());
      } else if (out.wants_lingering && traits >= tables.busy && traits % tables.busy < tables.passing) {
        out.lingering.insert(out.lingering.end(), &states[at], &states[at] + width);
      }
    }
    out.used = static_cast<std::size_t>(next - out.buffer.data());
  }

  const PackedSystem& packed_;
};

std::unique_ptr<Expander> PackedSystem::expander() { return std::make_unique<PackedExpander>(*this); }

}  // namespace

std::unique_ptr<System> make_packed_system(const Program& program) {
  return std::make_unique<PackedSystem>(program);
}

}  // namespace turnstile::states
