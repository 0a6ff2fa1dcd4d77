// The machine with isolated threads. They share only atomics and vars, whose operations never reach real
// memory, so a thread's whole state is its stack, its heap, and the plain bytes that it alone touches.
#include <algorithm>
#include <cstring>
#include <turnstile/detail/direct.hpp>
#include <utility>

#include "runtime/guest/fiber.hpp"
#include "runtime/harness.hpp"
#include "runtime/machine.hpp"

namespace turnstile::runtime {
namespace {

constexpr std::size_t most_constructor_requests = 2'000'000;

}  // namespace

void Machine::construct() {
  for (int process = 0; process < control_.processes; ++process) add_thread(process, none);
  if (subject().coordinate != nullptr) add_thread(Launch::coordinator, none);
  if (subject().finish != nullptr) add_thread(Launch::finisher, none);
  const ThreadId constructor = add_thread(Launch::constructor, none);

  control_.is_constructing = true;
  control_.thread = constructor;
  control_.launch = {.role = Launch::constructor, .phase = Phase::background};
  control_.state = {.context = make_fiber(layout().stack(constructor), run_thread)};
  control_.heap = {layout().arena(), 0};
  control_.quiet = {layout().arena().begin, layout().region(constructor).end};
  for (std::size_t requests = 0;; ++requests) {
    control_.journal.count = control_.journal.bytes_used = 0;
    control_.journal.recent = {};
    switch_to(constructor, Patience::full);
    sum_up(
        control_.journal, control_.fault,
        [](std::uintptr_t /*address*/, const Entry& /*entry*/) { return true; }, footprint_);
    remember_words();
    if (requests > most_constructor_requests)
      reject("the subject's constructor does not end; it runs alone, so it cannot wait for another thread");
    const Request& asked = control_.request;
    const Op op = asked.access.op;
    if (control_.fault || op == Op::assertion_failed) {
      failed_construction_ = control_.fault ? action_for(*control_.fault, Patience::full) : action_for(asked);
      break;
    }
    if (op == Op::done) break;
    if (op == Op::construct) constructed_.insert(Catalogue::cell_key(asked));
    if (op == Op::destroy) constructed_.erase(Catalogue::cell_key(asked));
    if (answer(asked)) continue;
    if (may_write(op) && !control_.quiet.contains(asked.address))
      originals_.try_emplace(asked.address & ~std::uintptr_t{7}, word_at(asked.address & ~std::uintptr_t{7}));
    control_.reply = seam::perform(asked.access, reinterpret_cast<const void*>(asked.address), asked.operand,
                                   asked.expected);
  }
  control_.is_constructing = false;
  if (guard_) guard_->seal(control_.heap.used);
}

void Machine::begin_isolated(ThreadId thread) {
  ThreadState& state = threads_[thread].state = {};
  if (failed_construction_) {
    state.pending = *failed_construction_;
    state.pending.phase = Phase::running;
    return;
  }
  char* const tls = layout().heap(thread).data();
  std::fill_n(tls, control_.tls_bytes, '\0');
  std::copy_n(module_.tls_image.data(), module_.tls_image.size(), tls);
  load_stack(thread, {});
  control_.launch = {.role = threads_[thread].role, .phase = Phase::background};
  state.context = make_fiber(layout().stack(thread), run_thread);
  run(thread, Patience::full);
}

/// Enters the last run in the ledger.
void Machine::book_run() {
  const ThreadId thread = control_.thread;
  const Range released = control_.released;
  if (released.size() != 0 && std::ranges::none_of(released_, [&](const Range& known) {
        return known.begin == released.begin && known.end == released.end;
      }))
    released_.push_back(released);
  sum_up(
      control_.journal, control_.fault,
      [](std::uintptr_t /*address*/, const Entry& /*entry*/) { return true; }, footprint_);
  std::optional<Ledger::Conflict> conflict;
  for (std::size_t i = 0; i < footprint_.touches.size(); ++i) {
    const Touch& touch = footprint_.touches[i];
    if (layout().owner(touch.address).value_or(thread) != thread)
      conflict = {touch.address, layout().owner(touch.address).value_or(none)};
    if (const auto found = ledger_.record(touch, footprint_.details[i].original, thread); found && !conflict)
      conflict = found;
  }
  if (conflict) {
    for (std::size_t i = 0; i < footprint_.touches.size(); ++i) {
      if (footprint_.touches[i].output != 0)
        word_at(footprint_.touches[i].address) = footprint_.details[i].original;
    }
    need_sharing(fmt::format("shares plain data with {}, in {}",
                             conflict->other == none ? "other threads" : name_of_thread(conflict->other),
                             memory_at(conflict->address, control_)));
  }

  const std::size_t known = ledger_.version() + locations().size();
  if (std::exchange(cells_checked_, known) == known || control_.mode == Mode::shim_only) return;
  const auto is_reached = [&](const Location& cell) {
    return cell.initial && !cell.harness && ledger_.has_touched(cell.address, cell.size);
  };
  if (std::ranges::any_of(locations(), is_reached))
    need_sharing("reaches an atomic or a var with plain code, such as memset, memcpy or a cast");
}

Paused Machine::first_pause(ThreadId thread) {
  ledger_.reset();
  begin_isolated(thread);
  return pause(thread);
}

Paused Machine::next_pause(ThreadId thread, std::string_view snapshot, Outcome outcome, Patience patience) {
  load_state(thread, snapshot);
  const Op op = pending(thread).op;
  if (op == Op::stuck) return pause(thread);
  std::size_t changed = 0;
  snapshot.remove_prefix(snapshot.copy(reinterpret_cast<char*>(&changed), sizeof changed));
  ledger_.reset();
  Ledger::apply(snapshot.substr(0, changed));
  if (op == Op::join && outcome.value != 0) Ledger::apply(legacies_[outcome.value - 1]);
  load_stack(thread, snapshot.substr(changed));
  resume(thread, outcome, patience);
  return pause(thread);
}

Paused Machine::pause(ThreadId thread) {
  Action& action = threads_[thread].state.pending;
  if (action.op == Op::exit) {
    const std::string legacy = ledger_.changes();
    action.operand = static_cast<Value>(std::ranges::find(legacies_, legacy) - legacies_.begin()) + 1;
    if (action.operand > legacies_.size()) legacies_.push_back(legacy);
  }
  return {action, snapshot(thread)};
}

}  // namespace turnstile::runtime
