// What all ways of driving the machine share: starting, resuming and saving threads.
#include "runtime/machine.hpp"

#include <dlfcn.h>
#include <sys/mman.h>
#include <sys/single_threaded.h>

#include <algorithm>
#include <cstring>
#include <mutex>
#include <utility>

#include "runtime/harness.hpp"
#include "runtime/library/hooks.hpp"
#include "runtime/library/records.hpp"
#include "runtime/readings.hpp"
#include "support/hash.hpp"
#include "support/host.hpp"
#include "support/limits.hpp"

namespace turnstile::runtime {
namespace {

/// Cleared below the deepest frame, so that leftovers of other runs do not pass for state.
constexpr std::size_t cleared_bytes = 1024;
constexpr std::size_t most_cleared_bytes = std::size_t{64} << 10U;
constexpr std::size_t spare_stack_bytes = std::size_t{64} << 10U;
constexpr std::size_t journal_entries = std::size_t{4} << 20U;
constexpr std::size_t journal_bytes = std::size_t{64} << 20U;
/// Stands in for unlimited rounds where memory is shared.
constexpr int finite_rounds = 2;

ThreadId thread_capacity(const seam::Subject& subject, const Settings& settings, Mode mode) {
  if (!shares_memory(mode) && subject.main != nullptr)
    throw SharingNeeded(fmt::format(
        R"("{}" is a program, whose threads start each other and share plain memory)", subject.name));
  if (shares_memory(mode))
    return static_cast<ThreadId>(
        std::clamp<std::uint64_t>(address_space_limit() / 3 / Layout::thread_bytes, 2, limits::threads));
  return static_cast<ThreadId>(settings.processes) + (subject.coordinate != nullptr ? 1 : 0) +
         (subject.finish != nullptr ? 1 : 0) + 1;
}

template <class T>
Range bytes_at(T& object) {
  return {address_of(&object), address_of(&object) + sizeof(T)};
}

Control& make_control(const Pages& pages, const seam::Subject& subject, const Settings& settings, Mode mode,
                      const toolchain::Module& module) {
  Control& control = *std::construct_at(pages.as<Control>());
  control.spare_stack = (pages.address() + sizeof(Control) + spare_stack_bytes) & ~std::uintptr_t{15};
  control.subject = &subject;
  control.processes = settings.processes;
  control.rounds = shares_memory(mode) && settings.rounds == unlimited ? finite_rounds : settings.rounds;
  control.mode = mode;
  control.tls_module = module.tls_module;
  control.tls_bytes = (module.tls_size + 63) / 64 * 64;
  control.code = module.code;
  control.ignored = {Range{module.extent.begin, module.data.begin}, bytes_at(errno),
                     bytes_at(std::__once_callable), bytes_at(std::__once_call),
                     bytes_at(__libc_single_threaded)};
  control.error_number = bytes_at(errno);
  // Or std::shared_ptr would count without atomics.
  __libc_single_threaded = 0;
  return control;
}

void open_pages(Range range) {
  if (mprotect(range.data(), range.size(), PROT_READ | PROT_WRITE) != 0) throw std::bad_alloc();
}

toolchain::Module module_of(const seam::Subject& subject) {
  return toolchain::module_at(subject.code != nullptr ? subject.code
                                                      : static_cast<const void*>(subject.backend));
}

}  // namespace

bool is_instrumented(const seam::Subject& subject) {
  return module_of(subject).imports_symbol("__tsan_init");
}

Machine::Machine(const seam::Subject& subject, const Settings& settings, Mode mode)
    : settings_(settings),
      module_(module_of(subject)),
      space_(Layout::bytes_for(thread_capacity(subject, settings, mode)), Pages::Use::reserved,
             Layout::preferred_base),
      control_pages_(sizeof(Control) + spare_stack_bytes),
      control_(make_control(control_pages_, subject, settings, mode, module_)),
      journal_pages_((journal_entries * sizeof(Entry)) + journal_bytes),
      catalogue_({subject.file != nullptr ? subject.file : subject.where.file_name(),
                  std::max(1U, subject.where.line()), subject.where.column()}),
      imports_(module_, Layout(space_.address(), 0).traps()),
      old_backend_(*subject.backend),
      ledger_(subject.coordinate == nullptr && subject.finish != nullptr
                  ? static_cast<ThreadId>(settings.processes)
                  : none - 1) {
  control_.layout = Layout(space_.address(), thread_capacity(subject, settings, mode));
  control_.journal = {{journal_pages_.as<Entry>(), journal_entries},
                      {},
                      {journal_pages_.as<char>() + (journal_entries * sizeof(Entry)), journal_bytes}};
  open_pages(layout().arena());
  if (!module_.imports_symbol("__tsan_init")) {
    if (is_shared())
      reject(
          "the code is not instrumented, so its threads can share only the shim's types; link the CMake "
          "target turnstile::harness, or use `turnstile check`");
    guard_.emplace(module_, control_);
  } else if (module_.is_program) {
    tripwires_.emplace(module_);
  }
  if (!settings.allowed_races.empty()) keep_call_stacks();
  // A test program's own code also runs between fibers.
  imports_.redirect(!module_.is_program);
  *subject.backend = request;
  try {
    if (is_shared()) add_thread(Launch::main, none);
    if (!is_shared()) construct();
  } catch (...) {
    for (const auto& [address, word] : originals_) word_at(address) = word;
    *subject.backend = old_backend_;
    throw;
  }
}

Machine::Machine(const seam::Subject& subject, const Settings& settings, const Schedule& schedule)
    : Machine(subject, settings, schedule.mode) {
  control_.has_t2_steps = schedule.has_t2_steps;
  for (const ThreadId parent : schedule.parents) add_thread(Launch::other, parent);
}

Machine::~Machine() {
  ledger_.reset();
  for (const auto& [address, word] : originals_) word_at(address) = word;
  guard_.reset();
  *control_.subject->backend = old_backend_;
}

ThreadId Machine::add_thread(std::int64_t role, ThreadId parent) {
  const auto thread = static_cast<ThreadId>(threads_.size());
  if (thread == layout().capacity())
    reject("more threads are started than the limit of {}; use a smaller size for checking",
           layout().capacity());
  open_pages(layout().region(thread));
  std::copy_n(module_.tls_image.data(), module_.tls_image.size(), layout().heap(thread).data());
  threads_.push_back({.role = role, .parent = parent});
  return thread;
}

void Machine::keep_call_stacks() {
  constexpr std::size_t most_stacks = std::size_t{1} << 19U;
  stack_pages_ = Pages(most_stacks * sizeof(CallStack));
  control_.journal.stacks = {stack_pages_.as<CallStack>(), most_stacks};
}

void Machine::prepare_start(ThreadId thread, Value launch) {
  const Phase phase = launch == 0 ? Phase::running : launches_.at(launch).phase;
  threads_[thread].state = {
      .pending = {.expected = launch,
                  .site = catalogue_.site_of({{.op = Op::start}}, {}, Order::relaxed, false),
                  .op = Op::start,
                  .phase = phase}};
  if (launch != 0) threads_[thread].role = launches_.at(launch).role;
}

void Machine::load_state(ThreadId thread, std::string_view& snapshot) {
  ThreadState& state = threads_[thread].state;
  std::memcpy(static_cast<void*>(&state), snapshot.data(), offsetof(ThreadState, held));
  snapshot.remove_prefix(snapshot.copy(reinterpret_cast<char*>(&state), state.saved_bytes()));
}

void Machine::load_stack(ThreadId thread, std::string_view bytes) {
  const Range stack = layout().stack(thread);
  char* const top = threads_[thread].state.context != nullptr
                        ? static_cast<char*>(threads_[thread].state.context)
                        : stack.data() + stack.size();
  const std::size_t used = stack.end - address_of(top);
  const std::size_t below = std::min({std::max(threads_[thread].depth, used) - used + cleared_bytes,
                                      most_cleared_bytes, stack.size() - used});
  std::fill(top - below, top, '\0');
  bytes.copy(top, bytes.size());
}

std::string Machine::snapshot(ThreadId thread) {
  const ThreadState& state = threads_[thread].state;
  const Op op = state.pending.op;
  if (op == Op::done || op == Op::start || op == Op::stuck || is_fatal(op)) {
    const ThreadState bare{.pending = state.pending};
    return {reinterpret_cast<const char*>(&bare), bare.saved_bytes()};
  }
  const std::string changes = is_shared() ? std::string() : ledger_.changes();
  const char* const end =
      layout().heap(thread).data() + (is_shared() ? 0 : control_.tls_bytes + state.heap_used);
  const std::string_view stack(static_cast<const char*>(state.context), end);
  std::string bytes;
  bytes.reserve(state.saved_bytes() + sizeof(std::size_t) + changes.size() + stack.size());
  bytes.append(reinterpret_cast<const char*>(&state), state.saved_bytes());
  if (!is_shared()) bytes.append(bytes_of(changes.size())).append(changes);
  bytes.append(stack);
  return bytes;
}

void Machine::switch_to(ThreadId thread, Patience patience) {
  // Once one thread has been waited for in full, no proof is possible, so the rest get less time.
  control_.ticks_left = patience == Patience::brief ? 2 : got_stuck_ ? 20 : 100;
  control_.thread = thread;
  if (module_.is_program) {
    tls_before_.assign(module_.tls_block.data(), module_.tls_block.size());
    imports_.redirect(true);
  }
  if (tripwires_) tripwires_->before_run();
  if (guard_) guard_->before_run();
  run_fiber(control_);
  if (guard_) guard_->after_run();
  if (module_.is_program) imports_.redirect(false);
}

/// True if the request was no step, so that the thread goes straight on.
bool Machine::answer(const Request& request) {
  const Op op = request.access.op;
  if (op >= Op::name && op <= Op::sole_writer) catalogue_.note(request);
  if (op != Op::nothing) return op >= Op::name && op <= Op::sole_writer;
  if (static_cast<Question>(request.operand) == Question::next_child) {
    control_.reply = {next_child(control_.thread)};
    return true;
  }
  control_.reply = {
      answer_about_call(static_cast<Question>(request.operand), walk_stack(control_, request.frame), facts_)};
  return true;
}

/// All threads have the one address for errno, so a pointer to it would lead to the errno of whoever used it.
void Machine::note_received(ThreadId thread, Value value) {
  Thread& receiver = threads_[thread];
  receiver.was_given_errno |= value == control_.error_number.begin;
  if (receiver.was_given_errno && receiver.uses_errno)
    reject(
        "the address of errno is passed between threads, which cannot be modelled; pass a copy of its value");
}

void Machine::take_notes() {
  threads_[control_.thread].uses_errno |= control_.notes.uses_errno;
  if (control_.notes.could_reuse) facts_.insert("reuse");
  if (control_.notes.tried_lock) facts_.insert("tried");
  if (control_.notes.reordered_locks) facts_.insert("reordered");
  if (control_.notes.mistook_thread) facts_.insert("mistaken");
}

void Machine::run(ThreadId thread, Patience patience) {
  const Action before = threads_[thread].state.pending;
  ThreadState& state = control_.state;
  std::memcpy(static_cast<void*>(&state), &threads_[thread].state, threads_[thread].state.saved_bytes());
  const Range stack = layout().stack(thread);
  control_.thread = thread;
  control_.heap = {heap_of(control_, thread), state.heap_used};
  control_.phase = before.phase == Phase::idle ? Phase::trying : before.phase;
  control_.past_doorway = before.past_doorway;
  control_.notes = {};
  control_.released = {};
  control_.echo = 0;
  control_.fault.reset();
  control_.last_throw.depth = 0;
  control_.journal.count = control_.journal.bytes_used = 0;
  control_.journal.recent = {};
  control_.lowest_frame = stack.end - threads_[thread].depth;
  control_.highest_return = std::min(address_of(state.context), stack.end);
  if (!is_shared()) control_.quiet = state.held_count == 0 ? stack : Range{};
  if (state.exceptions != decltype(state.exceptions){}) {
    running = &control_;
    become_opaque();
    running = nullptr;
  }
  do switch_to(thread, patience);
  while (!control_.fault && answer(control_.request));

  // Nothing follows a refusal, so a run that has met a limit is not worth summing up.
  if (control_.fault && control_.fault->cause == Fault::Cause::refusal) roll_back(control_.journal);
  Thread& ran = threads_[thread];
  ran.depth = stack.end - std::max(control_.lowest_frame, stack.begin);
  state.heap_used = control_.heap.used;
  state.overdue = 0;
  if (is_shared())
    control_.heaps[thread] = {
        control_.heap.space.begin,
        std::max(control_.heaps[thread].end, control_.heap.space.begin + state.heap_used)};
  take_notes();
  Action pending = control_.fault ? action_for(*control_.fault, patience) : action_for(control_.request);
  pending.phase = pending.op == Op::stuck && control_.phase == Phase::idle ? Phase::trying : control_.phase;
  pending.has_written = before.has_written && pending.phase == Phase::trying;
  pending.past_doorway = control_.past_doorway && pending.phase <= Phase::critical;
  state.pending = pending;
  std::memcpy(static_cast<void*>(&threads_[thread].state), &state, state.saved_bytes());
  if (!is_shared()) book_run();
}

void Machine::resume(ThreadId thread, Outcome outcome, Patience patience) {
  ThreadState& state = threads_[thread].state;
  Action& action = state.pending;
  const Op op = action.op;
  if (op == Op::stuck) return;
  const bool updates = is_update(op) && updated_value(action, sizeof(Value), outcome).has_value();
  action.has_written |= !is_shared() && (updates || op == Op::store || op == Op::write);
  if (is_shared() && (updates || op == Op::store || op == Op::spawn))
    state.fresh_from = static_cast<std::uint32_t>(state.heap_used);
  control_.reply = {reply_to(action, outcome), updates ? 1U : 0U};
  if (reads(op) && locations()[action.location].size > sizeof(Value))
    control_.wide[0] = catalogue_.wide_value(outcome.value);
  if (op == Op::spawn) ++state.spawned;
  if (op == Op::start) {
    control_.launch = action.expected == 0 ? Launch{.role = Launch::main} : launches_.at(action.expected);
    state.context = make_fiber(layout().stack(thread), run_thread);
  }
  const Value received = op == Op::start ? address_of(control_.launch.argument) : outcome.value;
  run(thread, patience);
  note_received(thread, received);
}

void Machine::restart() {
  if (!is_shared()) {
    ledger_.reset();
    for (ThreadId thread = 0; thread < threads(); ++thread) begin_isolated(thread);
    return;
  }
  for (const auto& [address, word] : originals_) word_at(address) = word;
  originals_.clear();
  for (Thread& thread : threads_) thread.state.pending = {};
  prepare_start(0, 0);
}

bool Machine::advance(ThreadId thread, Outcome outcome) {
  if (pending(thread).op == Op::start) load_stack(thread, {});
  if (is_shared()) return advance_shared(thread, outcome);
  resume(thread, outcome, Patience::full);
  return true;
}

void Machine::stop_in(ThreadId thread) {
  control_.stops_on_resuming = true;
  control_.state = threads_[thread].state;
  switch_to(thread, Patience::full);
}

std::string Machine::name_of_thread(ThreadId thread) const {
  switch (const std::int64_t role = threads_[thread].role) {
    case Launch::coordinator: return "coordinator";
    case Launch::finisher: return "finish";
    case Launch::constructor: return "the constructor";
    case Launch::main: return "main";
    case Launch::other: return fmt::format("thread {}", thread);
    default: return fmt::format("process {}", role);
  }
}

void Machine::after_fork() { signals_.arm(); }

std::set<std::string> Machine::facts() const {
  std::set<std::string> all = facts_;
  all.insert(fmt::format("base {} {}", module_.code.begin, space_.address()));
  for (ThreadId thread = 0; thread < threads(); ++thread) {
    all.insert(fmt::format("thread {:02} {}", thread, threads_[thread].parent));
    for (const auto& [address, mask] : threads_[thread].shared_bytes)
      all.insert(fmt::format("word {} {}", address, mask));
  }
  return all;
}

bool Machine::absorb(const std::set<std::string>& facts) {
  bool changes_nothing = true;
  for (const std::string& fact : facts) {
    const std::vector<std::string_view> words = split(fact, ' ');
    const auto number = [&](std::size_t index) {
      return static_cast<std::uintptr_t>(to_integer(words[index]).value_or(0));
    };
    if (words[0] == "thread") {
      if (number(1) == threads()) add_thread(Launch::other, static_cast<ThreadId>(number(2)));
      changes_nothing &= threads_.at(number(1)).parent == number(2);
    } else if (words[0] == "base") {
      changes_nothing &= number(1) == module_.code.begin && number(2) == space_.address();
    } else if (words[0] == "word") {
      std::uint8_t& known = threads_.at(layout().owner(number(1)).value_or(0)).shared_bytes[number(1)];
      changes_nothing &= (number(2) & ~std::uintptr_t{known}) == 0;
      known |= static_cast<std::uint8_t>(number(2));
    } else {
      facts_.insert(fact);
    }
  }
  return changes_nothing;
}

void Machine::label(Schedule& schedule) const {
  schedule.mode = control_.mode == Mode::isolated && !has_raw_steps_ ? Mode::shim_only : control_.mode;
  schedule.parents.clear();
  for (ThreadId thread = 1; is_shared() && thread < threads(); ++thread)
    schedule.parents.push_back(threads_[thread].parent);
}

std::vector<std::string> Machine::warnings() const {
  std::vector<std::string> found;
  std::ranges::copy_if(facts_, std::back_inserter(found),
                       [](const std::string& fact) { return fact.starts_with(warning_prefix); });
  return found;
}

std::vector<std::string> Machine::approximations() const {
  std::vector<std::string> found;
  if (facts_.contains("stuck"))
    found.emplace_back(
        "a thread computed for a second without an atomic operation, and was taken to loop for ever");
  if (facts_.contains("unknown locals"))
    found.emplace_back(
        "a function shares locals whose places the debug information does not give, so the ends of their "
        "blocks were not seen");
  if (guard_ && guard_->has_blind_spot())
    found.emplace_back(
        "globals point into memory of a replaced allocator, where plain writes cannot be seen; run with the "
        "C library's malloc");
  if (tripwires_ && !tripwires_->are_laid())
    found.emplace_back(
        "the test program is stripped, or was not assembled through turnstile, so inline assembly and "
        "uninstrumented functions cannot be seen");
  if (facts_.contains("tried") && facts_.contains("reordered"))
    found.emplace_back(
        "std::lock had to try again, and a try_lock or a lock of the program's own could see in which order; "
        "only one order was tried");
  if (facts_.contains("mistaken"))
    found.emplace_back(
        "after pthread_exit in main, an exit handler depends on its thread, and only main was tried; join "
        "the "
        "other threads first");
  for (const std::string& place : unexcused_readings(facts_))
    found.push_back(fmt::format(
        "a clock is read at {} other than for a timed wait, and only one course of time was tried", place));
  if (is_shared() && settings_.rounds == unlimited && subject().lock != nullptr)
    found.push_back(fmt::format(
        "only {} rounds were run, since unlimited ones need a lock that shares nothing but atomics and vars",
        finite_rounds));
  const auto may_be_reused = [&](const Range& block) {
    return std::ranges::any_of(published_, [&](std::uintptr_t shared) {
      return block.contains(shared) || !layout().owner(block.begin);
    });
  };
  if (control_.freed_foreign || std::ranges::any_of(released_, may_be_reused))
    found.emplace_back(
        "shared heap blocks are freed, which the search of states does not follow; use --search graphs with "
        "finite rounds, or a fixed pool");
  return found;
}

}  // namespace turnstile::runtime
