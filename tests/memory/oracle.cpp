#include "memory/oracle.hpp"

#include <set>

#include "litmus/code.hpp"
#include "memory/axioms.hpp"

namespace turnstile::testing {
namespace {

class Enumerator {
 public:
  explicit Enumerator(const litmus::Test& test) : code_(test) {}

  litmus::Outcomes run() {
    Partial start{.stores = std::vector<std::vector<std::uint32_t>>(code_.locations().size(), {none})};
    for (ThreadId thread = 0; thread < code_.threads(); ++thread)
      start.threads.push_back(code_.first_pause(thread));
    extend(start);
    return {{states_.begin(), states_.end()}, has_race_, executions_};
  }

 private:
  using Event = memory::GraphEvent;

  struct Partial {
    memory::Graph graph;
    std::vector<Value> values;  // By event.
    std::vector<Paused> threads;
    std::vector<std::vector<std::uint32_t>> stores;  // By location, in modification order.
  };

  [[nodiscard]] Value value_of(const Partial& partial, LocationId location, std::uint32_t store) const {
    return store == none ? code_.locations()[location].initial.value_or(0) : partial.values[store];
  }

  /// The same for all orders in which one graph can be built.
  [[nodiscard]] std::vector<std::uint32_t> key_of(const Partial& partial) const {
    std::vector<std::uint32_t> key;
    for (ThreadId thread = 0; thread < code_.threads(); ++thread) {
      for (const Event& event : partial.graph) {
        if (event.thread == thread)
          key.insert(key.end(), {thread, event.location, event.updates ? 1U : 0U, event.rank,
                                 event.source == none ? 0 : partial.graph[event.source].rank});
      }
    }
    return key;
  }

  void extend(const Partial& partial) {
    if (!seen_.insert(key_of(partial)).second || !is_consistent(partial.graph)) return;
    has_race_ = has_race_ || find_race(partial.graph);
    std::vector<Value> state;
    for (ThreadId thread = 0; thread < code_.threads(); ++thread) {
      const Action& action = partial.threads[thread].action;
      if (action.op == Op::done) {
        state.push_back(action.operand);
        continue;
      }
      for (std::size_t position = 0;
           position < (action.op == Op::fence ? 1 : partial.stores[action.location].size()); ++position) {
        step(partial, thread, position, false);
        if (action.op == Op::compare_exchange_weak) step(partial, thread, position, true);
      }
    }
    if (state.size() < code_.threads()) return;
    for (LocationId location = 0; location < partial.stores.size(); ++location)
      state.push_back(value_of(partial, location, partial.stores[location].back()));
    states_.insert(code_.spell(state));
    ++executions_;
  }

  void step(Partial next, ThreadId thread, std::size_t position, bool spurious) {
    const Action action = next.threads[thread].action;
    const std::uint32_t store = action.op == Op::fence ? none : next.stores[action.location][position];
    const Outcome read{reads(action.op) ? value_of(next, action.location, store) : 0, spurious};
    const auto written =
        overwrites(action.op) ? std::optional(action.operand) : updated_value(action, 4, read);
    const Order order =
        code_.sites()[is_compare(action.op) && !written ? action.failure_site : action.site].written;
    const auto add = [&](Event::Type type, Value value) -> Event& {
      next.values.push_back(value);
      return next.graph.emplace_back(Event{thread, type, action.location, order, is_plain(action.op)});
    };
    if (action.op == Op::fence) add(Event::Type::fence, 0);
    if (reads(action.op)) add(Event::Type::read, 0).source = store;
    if (written) {
      std::vector<std::uint32_t>& stores = next.stores[action.location];
      stores.insert(stores.begin() + static_cast<std::ptrdiff_t>(position) + 1,
                    static_cast<std::uint32_t>(next.graph.size()));
      add(Event::Type::write, *written).updates = reads(action.op);
      for (std::uint32_t rank = 1; rank < stores.size(); ++rank) next.graph[stores[rank]].rank = rank;
    }
    next.threads[thread] = code_.next_pause(thread, next.threads[thread].snapshot, read, Patience::full);
    extend(next);
  }

  litmus::Interpreter code_;
  std::set<std::vector<std::uint32_t>> seen_;
  std::set<std::string> states_;
  bool has_race_ = false;
  std::uint64_t executions_ = 0;
};

}  // namespace

litmus::Outcomes enumerate_graphs(const litmus::Test& test) { return Enumerator(test).run(); }

}  // namespace turnstile::testing
