#include "engines/relacy/adapter.hpp"

#include <ucontext.h>

#include <array>
#include <cstdlib>
#include <deque>
#include <optional>
#include <vector>

namespace {

/// Relacy gives its fibers 64 KB, which is too little for the guest's reading of debug information.
void make_roomy_context(ucontext_t* context, void (*function)(), int count, void* argument) {
  constexpr std::size_t bytes = std::size_t{1} << 20U;
  void* const stack = std::realloc(context->uc_stack.ss_sp, bytes);
  if (stack == nullptr) std::abort();
  context->uc_stack.ss_sp = stack;
  context->uc_stack.ss_size = bytes;
  makecontext(context, function, count, argument);
}

}  // namespace

#define makecontext make_roomy_context  // NOLINT(readability-identifier-naming)
#include <relacy/relacy.hpp>
#undef makecontext
#undef new
#undef delete

namespace turnstile::relacy {
namespace {

using Type = Instruction::Type;

struct Cell {
  Cell() { atomic.store(0, rl::mo_relaxed, RL_INFO); }
  Cell(const Cell&) = delete;
  Cell& operator=(const Cell&) = delete;
  ~Cell() { rl::ctx().var_dtor(plain); }

  rl::atomic<std::uint32_t> atomic;
  rl::var_data* plain = rl::ctx().var_ctor();
  std::uint32_t stores = 0;
};

/// Relacy constructs its test itself, without arguments, so this is how the test finds its guest.
class Run {
 public:
  static inline Run* current = nullptr;

  Run(Guest& guest, unsigned threads) : guest_(guest), threads_(threads) { current = this; }

  void begin() {
    const std::uint32_t locations = guest_.begin();
    if (locations == 0) rl::ctx().rl_until("stopped", RL_INFO);
    cells_.resize(locations);
    failed_spuriously_ = false;
  }

  void end() { cells_.clear(); }

  void run_thread(unsigned thread) {
    rl::context& context = rl::ctx();
    while (thread < threads_ && !guest_.has_ended(thread)) {
      guest_.is_spinning(thread) ? context.yield(1, RL_INFO) : context.sched();
      const rl::preemption_disabler one_step(context);
      // A tree search gets one spurious failure in each execution, or it would never end.
      const bool spurious = guest_.may_fail_spuriously(thread) &&
                            (context.is_random_sched() || !failed_spuriously_) &&
                            context.rand(context.is_random_sched() ? 4 : 2, rl::sched_type_cas_fail) == 1;
      failed_spuriously_ |= spurious;
      perform(thread, guest_.next(thread, spurious), spurious);
    }
  }

 private:
  void perform(unsigned thread, Instruction instruction, bool spurious) {
    if (instruction.type == Type::stop || instruction.type == Type::sleep) return;
    constexpr std::array orders{rl::mo_relaxed, rl::mo_acquire, rl::mo_release, rl::mo_acq_rel,
                                rl::mo_seq_cst};
    const rl::memory_order order = orders[instruction.order];
    Cell& cell = cells_[instruction.location];
    std::uint32_t age = 0;
    std::uint32_t never = cell.stores + 1;
    bool ordered = true;
    switch (instruction.type) {
      case Type::load: age = cell.stores - cell.atomic.load(order, RL_INFO); break;
      case Type::store: cell.atomic.store(++cell.stores, order, RL_INFO); break;
      case Type::update: cell.atomic.exchange(++cell.stores, order, RL_INFO); break;
      case Type::failed_compare:
        cell.atomic.compare_exchange_strong(never, 0, rl::mo_seq_cst, RL_INFO, order, RL_INFO);
        break;
      case Type::fence: rl::atomic_thread_fence(order, RL_INFO); break;
      case Type::plain_read: ordered = cell.plain->load(*rl::ctx().threadx_); break;
      case Type::plain_write: ordered = cell.plain->store(*rl::ctx().threadx_); break;
      default: break;
    }
    guest_.done(thread, age, spurious, !ordered);
  }

  Guest& guest_;
  unsigned threads_;
  std::deque<Cell, rl::raw_allocator<Cell>> cells_;  // Out of sight of Relacy's leak detector.
  bool failed_spuriously_ = false;
};

template <rl::thread_id_t Threads>
struct Test : rl::test_suite<Test<Threads>, Threads> {
  static void before() { Run::current->begin(); }
  static void thread(unsigned index) { Run::current->run_thread(index); }
  static void after() { Run::current->end(); }
};

template <rl::thread_id_t Threads>
rl::test_result_e run_with(rl::test_params& params) {
  rl::ostringstream state;
  switch (params.search_type) {
    case rl::sched_bound:
      return rl::run_test<Test<Threads>, rl::context_bound_scheduler<Threads>>(params, state, false);
    case rl::sched_full:
      return rl::run_test<Test<Threads>, rl::full_search_scheduler<Threads>>(params, state, false);
    default: return rl::run_test<Test<Threads>, rl::random_scheduler<Threads>>(params, state, false);
  }
}

/// The thread count is a template argument, so larger ones are rounded up, with threads that end at once.
rl::test_result_e run_for(unsigned threads, rl::test_params& params) {
  if (threads <= 2) return run_with<2>(params);
  if (threads == 3) return run_with<3>(params);
  if (threads == 4) return run_with<4>(params);
  if (threads <= 6) return run_with<6>(params);
  return run_with<17>(params);
}

}  // namespace

bool simulate(Guest& guest, const Parameters& parameters) {
  constexpr std::array searches{rl::sched_random, rl::sched_bound, rl::sched_full};
  std::ostream silence(nullptr);
  rl::test_params params;
  params.output_stream = params.progress_stream = &silence;
  params.search_type = searches[static_cast<std::size_t>(parameters.search)];
  params.context_bound = parameters.context_bound;
  // The guest keeps the limits: Relacy would call a long execution a livelock, and stop.
  params.iteration_count = ~rl::iteration_t{0};
  params.execution_depth_limit = ~0U;
  if (params.search_type == rl::sched_random) {
    rl::ostringstream start;
    start << parameters.first_iteration;
    params.initial_state = start.str();
  }
  Run run(guest, parameters.threads);
  return run_for(parameters.threads, params) == rl::test_result_success;
}

}  // namespace turnstile::relacy
