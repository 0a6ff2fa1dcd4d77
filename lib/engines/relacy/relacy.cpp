#include "engines/relacy/relacy.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "engines/relacy/adapter.hpp"
#include "replay/bounds.hpp"
#include "replay/judge.hpp"
#include "replay/settle.hpp"
#include "support/error.hpp"
#include "support/hash.hpp"
#include "support/limits.hpp"

namespace turnstile::relacy {
namespace {

using Type = Instruction::Type;

constexpr std::uint64_t default_steps = 20'000'000;

/// Relacy seeds its generator with the number of the iteration, but looks at few of its upper 32 bits.
std::uint64_t first_iteration(std::uint64_t seed) {
  return (seed % 256 << 32U) + (mix(seed / 256) >> 32U) + 1;
}

class SubjectGuest final : public Guest {
 public:
  SubjectGuest(runtime::Machine& machine, const Settings& settings, Budget& budget)
      : machine_(machine),
        settings_(settings),
        budget_(budget),
        plan_(settings, machine.sites()),
        bounds_(settings, machine),
        stalls_(settings),
        execution_(machine, plan_) {}

  Findings run() {
    const Scheduler scheduler = settings_.scheduler;
    const auto search = scheduler == Scheduler::bounded ? Parameters::Search::bounded
                        : scheduler == Scheduler::full  ? Parameters::Search::full
                                                        : Parameters::Search::random;
    most_executions_ = settings_.iterations.value_or(search == Parameters::Search::random ? 10'000 : 500'000);
    bool exhausted = false;
    do {
      // A tree search cannot change the number of locations or threads halfway, so it starts over.
      executions_ = 0;
      locations_ =
          static_cast<std::uint32_t>(machine_.locations().size() * (machine_.is_shared() ? 2 : 1)) + 2;
      threads_.resize(machine_.threads());
      if (std::cmp_greater(threads_.size(), limits::relacy_threads))
        reject("relacy takes at most {} threads, a coordinator or main included; use --engine sample",
               limits::relacy_threads);
      outgrown_ = false;
      exhausted = simulate(*this, {machine_.threads(), search, static_cast<unsigned>(settings_.context_bound),
                                   first_iteration(settings_.random_seed)});
    } while (outgrown_ && !error_);
    if (!violation_) violation_ = stalls_.hang();
    if (error_ && !violation_) std::rethrow_exception(error_);

    Findings findings{{.verdict = violation_ ? Verdict::violation : Verdict::no_violation_found,
                       .executions = executions_}};
    if (violation_) {
      findings.violation = shrink(execution_, *violation_, budget_);
      return findings;
    }
    plan_.require_overrides_used();
    std::vector<std::string>& limits = findings.result.limits;
    limits.push_back(search == Parameters::Search::random
                         ? fmt::format("Relacy ran only {} random schedules", grouped(executions_))
                         : fmt::format("Relacy's {} search {} after {} schedules",
                                       search == Parameters::Search::full
                                           ? "full"
                                           : fmt::format("context-bounded ({})", settings_.context_bound),
                                       exhausted ? "ended" : "was cut off", grouped(executions_)));
    if (settings_.model == Model::cpp)
      limits.emplace_back("Relacy's memory model leaves out behaviours that C++ allows");
    if (forbidden_ != 0)
      limits.push_back(
          fmt::format("{} failing executions were set aside, because C++ forbids them", grouped(forbidden_)));
    stalls_.conclude(bounds_, findings.result);
    return findings;
  }

  std::uint32_t begin() noexcept override {
    steps_ += execution_.events().size();
    if (error_ || violation_ || outgrown_ || executions_ == most_executions_ ||
        (!settings_.iterations &&
         steps_ > default_steps / (stalls_.hang() ? 8 : 1) / (machine_.is_shared() ? 16 : 1)) ||
        (stalls_.hang() && machine_.is_slow()))
      return 0;
    guarded([&] {
      budget_.check();
      budget_.progress().executions.store(++executions_, std::memory_order_relaxed);

      execution_.restart();
      std::ranges::fill(threads_, Thread{});
      entries_ = 0;
      over_ = false;
      look_around();
    });
    return locations_ + static_cast<std::uint32_t>(threads_.size());
  }

  bool has_ended(unsigned thread) noexcept override {
    return over_ || (execution_.has_started(thread) && execution_.pending(thread).op == Op::done);
  }
  bool is_spinning(unsigned thread) noexcept override {
    return threads_[thread].spinning || !execution_.can_step(thread);
  }

  bool may_fail_spuriously(unsigned thread) noexcept override {
    const Action& action = execution_.pending(thread);
    return !over_ && (action.op != Op::choose || action.phase != Phase::idle) &&
           ways_of(action, latest(action)) > 1;
  }

  Instruction next(unsigned thread, bool spurious) noexcept override {
    const Action& action = execution_.pending(thread);
    if (action.location != none && action.location >= locations_) over_ = outgrown_ = true;
    ActionOrders orders;
    guarded([&] { orders = execution_.pending_orders(thread); });
    if (over_) return {};
    if (!execution_.can_step(thread) && !spurious) return {Type::sleep};
    if (action.op >= Op::start) return for_call(thread, action, orders.success, spurious);
    const bool fails = is_compare(action.op) && (spurious || latest(action) != action.expected);
    return {fails ? Type::failed_compare : type_of(action, orders.success),
            static_cast<std::uint8_t>(fails ? orders.failure : orders.success),
            action.location == none ? 0 : action.location};
  }

  void done(unsigned thread, std::uint32_t age, bool spurious, bool races) noexcept override {
    guarded([&] {
      const Action action = execution_.pending(thread);
      // Relacy knows nothing of notifications, so a wait sleeps only on the latest store.
      const Outcome outcome = outcome_of(action, 0, spurious ? 1 : 0);
      execution_.step(
          is_notify(action.op) ? execution_.fresh(thread)
          : action.op == Op::choose
              ? Choice{thread, outcome.pick}
              : Choice{thread, age, outcome.spurious || (action.op == Op::wait && age != 0), outcome.pick});
      if (machine_.threads() > threads_.size()) over_ = outgrown_ = true;
      if (outgrown_) return;
      const replay::Event& event = execution_.events().back();
      entries_ += event.enters ? 1U : 0U;
      // Relacy's tree searches need to be told of busy waits, and a subject need not call spin().
      Thread& state = threads_[thread];
      state.steps_in_phase = execution_.pending(thread).phase == action.phase ? state.steps_in_phase + 1 : 0;
      state.spinning =
          machine_.spun() || execution_.pending(thread) == action || state.steps_in_phase % 32 == 31;
      races ? report(Schedule{Kind::data_race, execution_.choices()}) : look_around();
    });
  }

 private:
  struct Thread {
    bool spinning = false;
    unsigned steps_in_phase = 0;
  };

  /// An exception must not unwind through Relacy's fibers.
  template <class Work>
  void guarded(Work work) noexcept {
    try {
      work();
    } catch (...) {
      error_ = std::current_exception();
      over_ = true;
    }
  }

  [[nodiscard]] Value latest(const Action& action) const {
    return action.location == none
               ? 0
               : execution_.value_of(action.location, execution_.stores(action.location).back()).value_or(0);
  }

  /// Relacy learns of starts and joins through one more location for each thread.
  [[nodiscard]] Instruction for_call(ThreadId thread, const Action& action, Order order,
                                     bool is_other_way) const {
    if (action.op <= Op::end) {
      const bool is_own = action.op == Op::start || action.op == Op::end;
      return {Type::update, static_cast<std::uint8_t>(Order::acq_rel),
              locations_ + (is_own ? thread : static_cast<ThreadId>(action.operand))};
    }
    const bool writes =
        is_primitive(action.op) &&
        updated_value(action, sizeof(Value), outcome_of(action, latest(action), is_other_way ? 1 : 0));
    return writes ? Instruction{Type::update, static_cast<std::uint8_t>(order), action.location}
                  : Instruction{Type::local};
  }

  [[nodiscard]] Type type_of(const Action& action, Order order) const {
    if (action.op == Op::fence && order != Order::relaxed) return Type::fence;
    if (!has_location(action.op) || is_notify(action.op) || (is_plain(action.op) && machine_.is_shared()))
      return Type::local;
    if (machine_.locations()[action.location].plain)
      return action.op == Op::read ? Type::plain_read : Type::plain_write;
    if (is_update(action.op)) return Type::update;
    return reads(action.op) ? Type::load : Type::store;
  }

  void look_around() {
    if (const auto trouble = execution_.trouble()) {
      report(schedule_of(execution_, *trouble));
      return;
    }
    bool movable = false;
    for (ThreadId thread = 0; thread < execution_.threads(); ++thread) movable |= execution_.can_step(thread);
    over_ = execution_.is_complete() || entries_ >= bounds_.entries;
    if (const auto left = over_ ? stalls_.look_at_end(execution_) : std::nullopt) report(*left);
    if (over_ || (movable && execution_.events().size() < bounds_.steps)) return;
    over_ = true;
    if (const auto found = stalls_.is_worth_a_look() ? stalls_.look_at(execution_) : std::nullopt)
      report(*found);
  }

  void report(Schedule schedule) {
    over_ = true;
    if (is_allowed(execution_.events())) {
      violation_ = std::move(schedule);
    } else {
      ++forbidden_;
    }
  }

  runtime::Machine& machine_;
  const Settings& settings_;
  Budget& budget_;
  OrderPlan plan_;
  replay::Bounds bounds_;
  replay::Stalls stalls_;
  replay::Execution execution_;
  std::vector<Thread> threads_;
  std::uint64_t most_executions_ = 0;
  std::uint64_t executions_ = 0;
  std::uint64_t steps_ = 0;
  std::uint64_t forbidden_ = 0;
  std::uint32_t locations_ = 0;
  std::size_t entries_ = 0;
  bool over_ = false;
  bool outgrown_ = false;
  std::optional<Schedule> violation_;
  std::exception_ptr error_;
};

}  // namespace

Findings run(runtime::Machine& machine, const Settings& settings, Budget& budget) {
  return SubjectGuest(machine, settings, budget).run();
}

}  // namespace turnstile::relacy
