// The machine's running half: starting, resuming, saving and restoring threads.

#include "runtime/machine.hpp"

#include <algorithm>
#include <cstring>
#include <turnstile/detail/direct.hpp>
#include <utility>

#include "runtime/fiber.hpp"
#include "runtime/harness.hpp"
#include "support/error.hpp"
#include "support/hash.hpp"

namespace turnstile::runtime {
namespace {

/// Bytes below a restored stack that are cleared, so that leftovers of other runs do not pass for state.
constexpr std::size_t cleared_bytes = 1024;

constexpr std::size_t most_constructor_requests = 2'000'000;
constexpr std::size_t always_audited_runs = 32;

ThreadId thread_count(const seam::Subject& subject, const Settings& settings) {
  return static_cast<ThreadId>(settings.processes) + (subject.coordinate != nullptr ? 1 : 0) +
         (subject.finish != nullptr ? 1 : 0);
}

Control& make_control(const Pages& pages, const Pages& space, const seam::Subject& subject,
                      const Settings& settings) {
  Control& control = *std::construct_at(pages.as<Control>());
  control.subject = &subject;
  control.processes = settings.processes;
  control.rounds = settings.rounds;
  control.constructor = thread_count(subject, settings);
  if (subject.coordinate != nullptr) control.coordinator = static_cast<ThreadId>(settings.processes);
  if (subject.finish != nullptr) control.finisher = control.constructor - 1;
  control.layout = Layout(space.address(), control.constructor + 1);
  return control;
}

template <class T>
T take(std::string_view& bytes) {
  T value{};
  std::memcpy(static_cast<void*>(&value), bytes.data(), sizeof value);
  bytes.remove_prefix(sizeof value);
  return value;
}

}  // namespace

Machine::Machine(const seam::Subject& subject, const Settings& settings, bool keep_ledger)
    : module_(toolchain::module_at(static_cast<const void*>(subject.backend))),
      space_(Layout::bytes_for(thread_count(subject, settings) + 1), Pages::Use::reserved,
             Layout::preferred_base),
      control_pages_(sizeof(Control)),
      control_(make_control(control_pages_, space_, subject, settings)),
      catalogue_(subject.where),
      imports_(module_, control_.layout.traps()),
      guard_(module_, imports_, control_),
      old_backend_(std::exchange(*subject.backend, request)),
      tls_bytes_((module_.tls_size + 63) / 64 * 64),
      threads_(control_.constructor + 1) {
  control_.tls_module = module_.tls_module;
  control_.code = module_.code;
  try {
    construct();
  } catch (...) {
    *subject.backend = old_backend_;
    throw;
  }
  guard_.seal(threads_.back().heap_used, keep_ledger);
}

// The guard's destructor, which runs next, puts back the backend along with the other globals.
Machine::~Machine() = default;

void Machine::construct() {
  begin(control_.constructor);
  for (std::size_t requests = 0;; ++requests) {
    switch_to(control_.constructor, Patience::full);
    if (requests > most_constructor_requests)
      reject("the subject's constructor does not end; it runs alone, so it cannot wait for another thread");
    const Request& asked = control_.request;
    const Op op = asked.access.op;
    if (control_.fault || op == Op::assertion_failed) {
      failed_construction_ = control_.fault ? action_for(*control_.fault, Patience::full) : action_for(asked);
      return;
    }
    if (op == Op::done) return;
    if (op == Op::construct) constructed_.insert(Catalogue::cell_key(asked));
    if (op == Op::destroy) constructed_.erase(Catalogue::cell_key(asked));
    if (op >= Op::name) {
      catalogue_.note(asked);
    } else {
      control_.reply = seam::perform(asked.access, reinterpret_cast<const void*>(asked.address),
                                     asked.operand, asked.expected);
    }
  }
}

void Machine::begin(ThreadId thread) {
  guard_.open(thread);
  char* const tls = control_.layout.heap(thread).data();
  std::fill_n(tls, tls_bytes_, '\0');
  std::copy_n(module_.tls_image.data(), module_.tls_image.size(), tls);
  threads_[thread] = {.context = make_fiber(control_.layout.stack(thread), run_thread)};
}

void Machine::switch_to(ThreadId thread, Patience patience) {
  ThreadState& state = threads_[thread];
  const Range heap = control_.layout.heap(thread);
  control_.thread = thread;
  control_.heap = {
      thread == control_.constructor ? control_.layout.arena() : Range{heap.begin + tls_bytes_, heap.end},
      state.heap_used};
  // Once one thread has been waited for in full, no proof is possible, so the rest get less time.
  control_.ticks_left = patience == Patience::brief ? 2 : got_stuck_ ? 20 : 100;
  control_.traps = 0;
  control_.stepping = false;
  control_.fault.reset();
  control_.released = {};
  guard_.open(thread);
  ThreadState moving = state;  // The host's heap may be read-only for the duration.
  guard_.before_run();
  run_fiber(control_, moving);
  guard_.after_run();
  state = moving;
  state.heap_used = control_.heap.used;
  for (const Range& read :
       std::span(control_.reads).first(std::min<std::size_t>(control_.traps, control_.reads.size()))) {
    for (std::uintptr_t byte = read.begin; byte < read.end; ++byte) plainly_read_.insert(byte);
  }
  const auto is_known = [&](const Range& range) {
    return range.begin == control_.released.begin && range.end == control_.released.end;
  };
  if (control_.released.size() != 0 && thread != control_.constructor &&
      std::ranges::none_of(released_, is_known)) {
    released_.push_back(control_.released);
  }
}

void Machine::run(ThreadId thread, Patience patience) {
  Action& pending = threads_[thread].pending;
  if (failed_construction_) {
    pending = *failed_construction_;
    pending.phase = Phase::running;
    return;
  }
  control_.phase = pending.phase == Phase::idle ? Phase::trying : pending.phase;
  control_.past_doorway = pending.past_doorway;
  control_.spun = false;
  for (;;) {
    switch_to(thread, patience);
    const Op op = control_.request.access.op;
    if (control_.fault || op < Op::name || op > Op::sole_writer) break;
    catalogue_.note(control_.request);
  }
  const bool has_written = pending.has_written;
  pending = control_.fault ? action_for(*control_.fault, patience) : action_for(control_.request);
  pending.phase = pending.op == Op::stuck && control_.phase == Phase::idle ? Phase::trying : control_.phase;
  pending.has_written = has_written && pending.phase == Phase::trying;
  pending.past_doorway = control_.past_doorway && pending.phase <= Phase::critical;
}

void Machine::resume(ThreadId thread, Outcome outcome, Patience patience) {
  Action& action = threads_[thread].pending;
  if (action.op == Op::stuck) return;
  const bool updates = is_update(action.op) && updated_value(action, sizeof(Value), outcome).has_value();
  action.has_written |= updates || action.op == Op::store || action.op == Op::write;
  control_.reply = {outcome.value, updates ? 1U : 0U};
  run(thread, patience);
}

void Machine::restart() {
  guard_.reset();
  for (ThreadId thread = 0; thread < threads(); ++thread) {
    begin(thread);
    run(thread, Patience::full);
  }
}

void Machine::advance(ThreadId thread, Outcome outcome) { resume(thread, outcome, Patience::full); }

// A plain read of an atomic's bytes would see its first value for ever. Trapping every read is too slow, so
// only some runs are repeated with traps: the first ones, and the first between each two sites.
template <class Run>
Paused Machine::audited(SiteId from, Run run) {
  Paused paused = run();
  if (control_.ledger || paused.action.op == Op::stuck) return paused;
  const bool is_new = audited_.emplace(from, paused.action.site).second;
  if (++runs_ > always_audited_runs && !is_new) return paused;
  control_.auditing = true;
  run();
  control_.auditing = false;
  return paused;
}

Paused Machine::first_pause(ThreadId thread) {
  return audited(none, [&] {
    guard_.reset();
    begin(thread);
    run(thread, Patience::full);
    return pause(thread);
  });
}

Paused Machine::next_pause(ThreadId thread, std::string_view snapshot, Outcome outcome, Patience patience) {
  std::string_view head = snapshot;
  return audited(take<ThreadState>(head).pending.site,
                 [&] { return run_from(thread, snapshot, outcome, patience); });
}

Paused Machine::run_from(ThreadId thread, std::string_view snapshot, Outcome outcome, Patience patience) {
  ThreadState& state = threads_[thread];
  state = take<ThreadState>(snapshot);
  if (state.pending.op == Op::stuck) return pause(thread);
  const auto changed = take<std::size_t>(snapshot);
  guard_.reset();
  Guard::apply(snapshot.substr(0, changed));
  if (state.pending.op == Op::join && outcome.value != 0) Guard::apply(legacies_[outcome.value - 1]);
  snapshot.remove_prefix(changed);
  guard_.open(thread);
  char* const top = static_cast<char*>(state.context);
  const auto room = static_cast<std::size_t>(top - control_.layout.stack(thread).data());
  std::fill(top - std::min(room, cleared_bytes), top, '\0');
  snapshot.copy(top, snapshot.size());
  resume(thread, outcome, patience);
  return pause(thread);
}

Paused Machine::pause(ThreadId thread) {
  Action& action = threads_[thread].pending;
  require_cells_untouched();
  if (action.op == Op::exit) {
    const std::string legacy = guard_.changes();
    action.operand = static_cast<Value>(std::ranges::find(legacies_, legacy) - legacies_.begin()) + 1;
    if (action.operand > legacies_.size()) legacies_.push_back(legacy);
  }
  return {action, snapshot(thread)};
}

std::string Machine::snapshot(ThreadId thread) {
  const ThreadState& state = threads_[thread];
  const Op op = state.pending.op;
  if (op == Op::done || op == Op::stuck || is_fatal(op))
    return std::string(bytes_of(ThreadState{.pending = state.pending}));
  guard_.open(thread);
  const std::string changes = guard_.changes();
  const std::string_view memory(static_cast<const char*>(state.context),
                                control_.layout.heap(thread).data() + tls_bytes_ + state.heap_used);
  std::string bytes;
  bytes.reserve(sizeof state + sizeof(std::size_t) + changes.size() + memory.size());
  bytes.append(bytes_of(state)).append(bytes_of(changes.size())).append(changes).append(memory);
  return bytes;
}

}  // namespace turnstile::runtime
