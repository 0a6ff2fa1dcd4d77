#include "replay/program_trace.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>

#include "replay/folding.hpp"
#include "replay/places.hpp"
#include "replay/trace.hpp"
#include "runtime/annex.hpp"
#include "support/files.hpp"

namespace turnstile::replay {
namespace {

using Sort = runtime::Entry::Kind;
using Mishaps = memory::Races::Finding;

constexpr std::size_t most_plain_steps = 2000;

/// Only the bytes that both touch.
Party narrowed(Party party, const Party& other) {
  if (other.event != none && (party.mask & other.mask) != 0) party.mask &= other.mask;
  return party;
}

/// Whether the step only keeps count of who is inside a wait.
bool counts_waiters(const Action& action, const runtime::Machine& machine) {
  if (action.location == none) return false;
  const std::uintptr_t address = machine.locations()[action.location].address;
  return is_in(runtime::Annex::visitors, address) || is_in(runtime::Annex::leavers, address);
}

std::string call_text(const Event& event, const std::string& name, const runtime::Machine& machine) {
  const Action& action = event.action;
  const bool is_futex = action.location != none && machine.locations()[action.location].size == sizeof(Value);
  const auto peer = [&] { return machine.name_of_thread(static_cast<ThreadId>(action.operand)); };
  const auto taking = [&] { return action.operand == 1 ? "lock_shared" : "lock"; };
  switch (action.op) {
    case Op::start: return "starts";
    case Op::spawn: return "starts " + peer();
    case Op::await_end: return "joins " + peer();
    case Op::end: return "ends";
    case Op::quit: return "ends the program";
    case Op::choose:
      return action.phase != Phase::idle ? fmt::format("goes way {}", event.choice.detail + 1)
             : event.choice.detail == 0  ? "calls lock"
                                         : "stops";
    case Op::lock: return is_futex ? "futex_wait on " + name : fmt::format("{}.{}()", name, taking());
    case Op::try_lock:
      return fmt::format("{}.try_{}() {}", name, taking(), event.writes ? "succeeds" : "fails");
    case Op::unlock: return is_futex ? "has compared " + name : name + ".unlock()";
    case Op::take: return name + ".acquire()";
    case Op::try_take: return fmt::format("{}.try_acquire() {}", name, event.writes ? "succeeds" : "fails");
    case Op::enqueue: return name + ".wait()";
    case Op::sleep:
    case Op::timed_sleep:
      return fmt::format("{} in {}",
                         !event.writes           ? "is woken"
                         : event.choice.spurious ? "wakes spuriously"
                                                 : "times out",
                         name);
    case Op::wake_one:
    case Op::wake_all:
      return fmt::format(
          "{}.notify_{}(): wakes {}", name, action.op == Op::wake_one ? "one" : "all",
          event.read == 0
              ? "nobody"
              : std::to_string(std::popcount(event.read.value_or(0) ^ event.written.value_or(0))));
    default: return "has waited for " + name;
  }
}

/// Only freeing touches a block's header.
const char* verb_for(const PlainAccess& access, bool is_header) {
  const Sort sort = access.entry.kind;
  if (sort == Sort::free || is_header) return "free";
  if (sort == Sort::retire || sort == Sort::destroy) return "destroy";
  return sort == Sort::allocate ? "allocate" : access.writes() ? "write" : "read";
}

class ProgramTrace {
 public:
  ProgramTrace(const Execution& execution, const Proof& proof, Witness& witness)
      : machine_(execution.machine()),
        log_(execution.log()),
        places_(machine_, log_),
        proof_(proof),
        witness_(witness) {}

  void write(std::optional<std::size_t> loop) {
    for (ThreadId thread = 0; thread < machine_.threads(); ++thread)
      witness_.threads.push_back(machine_.name_of_thread(thread));
    find_culprits();
    find_common_words();
    auto access = log_.accesses().begin();
    for (EventId id = 0; id < proof_.events.size(); ++id) {
      const std::size_t first = witness_.trace.size();
      add_event(id);
      for (; access != log_.accesses().end() && access->event == id; ++access) add_access(*access);
      for (std::size_t i = first; loop && id >= *loop && i < witness_.trace.size(); ++i)
        witness_.trace[i].repeats = true;
    }
    for (Variable& variable : witness_.variables) {
      if (std::ranges::is_sorted(variable.modification_order)) variable.modification_order.clear();
    }
    if (proof_.mishap) explain(*proof_.mishap);
    if (proof_.leak) explain_leak(*proof_.leak);
    if (!proof_.events.empty() && is_fatal(proof_.events.back().action.op))
      add_stack(witness_.threads[proof_.events.back().choice.thread] + " fails",
                machine_.call_stack(proof_.events.back().choice.thread));
    fold_steps(witness_.trace);
  }

 private:
  struct Use {
    ThreadId first = none;
    bool is_common = false;
    bool is_written = false;  // Once there is a second thread.
  };

  void find_culprits() {
    if (!proof_.mishap) return;
    const Mishap& mishap = *proof_.mishap;
    last_ = culprit_of(log_, mishap);
    rival_ = log_.find(narrowed(mishap.rival, mishap.last));
    for (const PlainAccess& access :
         mishap.rival.event == none ? std::span(log_.accesses()) : std::span<const PlainAccess>()) {
      if (&access == last_ || (last_ == nullptr && access.event == mishap.last.event)) break;
      if ((access.entry.kind >= Sort::free && access.entry.kind <= Sort::destroy) &&
          access.entry.address < mishap.last.word + 8 && mishap.last.word < access.entry.bytes().end)
        rival_ = &access;
    }
  }

  void find_common_words() {
    first_spawn_ = static_cast<EventId>(
        std::ranges::find(proof_.events, Op::spawn, [](const Event& event) { return event.action.op; }) -
        proof_.events.begin());
    const auto use = [&](std::uintptr_t address, ThreadId thread, bool writes) {
      Use& known = uses_.try_emplace(address / 8, Use{thread}).first->second;
      known.is_common |= known.first != thread;
      known.is_written |= writes;
    };
    for (const Event& event : proof_.events) {
      if (event.action.location != none)
        use(machine_.locations()[event.action.location].address, event.choice.thread, event.writes);
    }
    for (const PlainAccess& access : log_.accesses()) {
      if (access.entry.kind != Sort::allocate && access.entry.kind != Sort::retire)
        use(access.entry.address, access.thread,
            access.writes() && access.event >= first_spawn_ && access.entry.kind != Sort::free);
    }
  }

  [[nodiscard]] bool matters(std::uintptr_t address) const {
    const auto found = uses_.find(address / 8);
    return found != uses_.end() && found->second.is_common && found->second.is_written;
  }

  /// Setting up is not, nor is a plain access without a name or a value.
  [[nodiscard]] bool is_telling(const Step& step, EventId after) const {
    return after >= first_spawn_ &&
           (step.op == "free" || (!step.value.empty() && !step.location.starts_with("block#")));
  }

  [[nodiscard]] std::size_t number_of(EventId id) const { return id == none ? 0 : numbers_[id]; }

  void add_event(EventId id) {
    const Event& event = proof_.events[id];
    const Action& action = event.action;
    Step step = bare_step(event, machine_);
    numbers_.push_back(witness_.trace.size() + 1);
    const toolchain::Part part =
        action.location == none ? toolchain::Part() : places_.location(action.location, id);
    step.location = part.name;
    if (counts_waiters(action, machine_)) {
      step.text = "keeps count of the waiters in " + part.name;
      step.is_folded = true;
    } else if (action.op >= Op::start) {
      step.text = call_text(event, part.name, machine_);
      step.is_folded = action.op == Op::start || action.op == Op::end ||
                       (action.op == Op::choose && action.phase == Phase::idle);
    } else if (action.location == none || machine_.locations()[action.location].harness) {
      step.text = text_of(event, step, "", machine_);
    } else {
      add_values(id, part, step);
    }
    witness_.trace.push_back(std::move(step));
  }

  void add_values(EventId id, const toolchain::Part& part, Step& step) {
    const Event& event = proof_.events[id];
    const Location& cell = machine_.locations()[event.action.location];
    const runtime::Label* const label = machine_.catalogue().label(cell.address);
    const auto text = [&](std::optional<Value> value) {
      return !value ? ""
             : label != nullptr && label->values.contains(*value)
                 ? label->values.at(*value)
                 : places_.value(part.type, cell.size, *value, id);
    };
    step.value = text(reads(event.action.op) ? event.read : event.written);
    step.written = text(event.written);
    if (reads(event.action.op)) step.reads_from = number_of(event.source);
    if (event.newer != none) (event.writes ? step.placed_before : step.newer) = number_of(event.newer);
    step.text =
        text_of(event, step, is_compare(event.action.op) ? text(event.action.expected) : "", machine_);
    step.is_folded = !matters(cell.address) && event.action.op != Op::wait && !is_notify(event.action.op);

    const auto [entry, is_new] = variables_.try_emplace(event.action.location, witness_.variables.size());
    if (is_new) witness_.variables.push_back({part.name, event.read ? step.value : "?"});
    std::vector<std::size_t>& order = witness_.variables[entry->second].modification_order;
    if (event.writes)
      order.insert(order.end() - static_cast<std::ptrdiff_t>(event.choice.detail), numbers_.back());
  }

  void add_access(const PlainAccess& access) {
    const runtime::Entry& entry = access.entry;
    const bool is_culprit = &access == last_ || &access == rival_;
    const bool is_lifetime = entry.kind == Sort::allocate || entry.kind == Sort::free;
    if (!is_culprit &&
        (entry.kind == Sort::retire || entry.kind == Sort::reported_write ||
         plain_steps_ > most_plain_steps || (entry.kind != Sort::free && !matters(entry.address))))
      return;
    const std::vector<toolchain::Position> positions = toolchain::positions_of(access.stack.all());
    const PlainAccess* const block = log_.block_at(entry.address, access.event);
    const bool is_users =
        !positions.empty() &&
        (!positions[0].is_system() || positions[0].is_atomic_interface() || entry.kind == Sort::free) &&
        !user_position(access.stack).is_system();
    const bool is_records =
        block == nullptr ? machine_.layout().is_heap(entry.address) && !machine_.layout().owner(entry.address)
                         : entry.address < block->entry.address;
    if (!is_culprit && (!is_users || is_records || entry.kind == Sort::allocate)) return;
    ++plain_steps_;
    const toolchain::Position at = user_position(access.stack);
    const bool is_wide = entry.size > sizeof(Value) && is_culprit && !is_lifetime && proof_.mishap;
    const toolchain::Part part =
        places_.part(is_wide ? std::max(entry.address, proof_.mishap->last.word) : entry.address,
                     is_lifetime ? 0
                     : is_wide   ? 1
                                 : entry.size,
                     access.event);
    Step step{.thread = access.thread,
              .op = verb_for(access, is_records && block != nullptr),
              .order = "plain",
              .location = part.name,
              .file = at.file,
              .line = at.line,
              .source = std::string(trim(source_line(at.file, at.line)))};
    if (access.value && !is_records && entry.kind != Sort::free &&
        (entry.kind < Sort::retire || entry.kind == Sort::write))
      step.value = places_.value(part.type, entry.size, *access.value, access.event);
    if (access.writes()) step.written = step.value;

    step.text = step.value.empty()
                    ? fmt::format("{}s {}", step.op, part.name)
                    : fmt::format("{} {} {}", part.name, access.writes() ? "=" : "is", step.value);
    step.is_folded = !is_culprit && !is_telling(step, access.event);
    witness_.trace.push_back(std::move(step));
    if (is_culprit) (&access == last_ ? last_number_ : rival_number_) = witness_.trace.size();
  }

  void add_stack(const std::string& heading, const runtime::CallStack& stack) {
    std::vector<std::string> lines;
    bool has_users = false;
    for (const toolchain::Position& at : toolchain::positions_of(stack.all())) {
      // The library's own line matters where the access is its doing.
      if (!at.is_system() ||
          (lines.size() < 3 && !has_users && !at.is_atomic_interface() && !at.file.starts_with("turnstile/")))
        lines.push_back(fmt::format("  {} at {}:{}",
                                    at.function.starts_with("operator()") ? "a lambda" : at.function,
                                    short_path(at.file), at.line));
      has_users |= !at.is_system();
    }
    if (!lines.empty()) witness_.details.push_back(heading + " in");
    witness_.details.insert(witness_.details.end(), lines.begin(), lines.end());
  }

  void add_allocation(const PlainAccess& block) {
    add_stack(fmt::format("{} ({} bytes) was allocated by {}",
                          places_.part(block.entry.address, 0, block.event).name, block.entry.size,
                          witness_.threads[block.thread]),
              block.stack);
  }

  std::string mention(std::size_t number, const PlainAccess* access, EventId event) {
    Step& step = witness_.trace[number - 1];
    step.races = true;
    add_stack(fmt::format("step {}, by {}, is", number, witness_.threads[step.thread]),
              access != nullptr ? access->stack : log_.stack_of(event));
    if (step.file.empty()) return fmt::format("step {} ({})", number, witness_.threads[step.thread]);
    return fmt::format("step {} ({}, {}:{})", number, witness_.threads[step.thread], short_path(step.file),
                       step.line);
  }

  void explain(const Mishap& mishap) {
    if (last_ == nullptr) last_number_ = number_of(mishap.last.event);
    if (rival_ == nullptr) rival_number_ = number_of(mishap.rival.event);
    const std::string rival = rival_number_ == 0 ? "" : mention(rival_number_, rival_, mishap.rival.event);
    const std::string last = mention(last_number_, last_, mishap.last.event);
    const Step& step = witness_.trace[last_number_ - 1];
    const Step& other = witness_.trace[(rival_number_ == 0 ? last_number_ : rival_number_) - 1];
    const int frees = (step.op == "free" ? 1 : 0) + (other.op == "free" ? 1 : 0);
    const std::string& name = step.op == "free" || step.op == "destroy" ? other.location : step.location;
    if (mishap.finding == Mishaps::race) {
      witness_.message = fmt::format(
          "{} and {} race on {}{}", rival, last, name,
          frees == 2                                      ? ": a double free"
          : frees == 1                                    ? ": a use after free"
          : step.op == "destroy" || other.op == "destroy" ? ": a use after the end of its life"
          : name == "the critical section's data"         ? ": the lock excludes, but does not synchronise"
                                                          : "");
    } else {
      witness_.message =
          fmt::format("{}: {} uses {}{}",
                      mishap.finding == Mishaps::use_after_free ? "use after free" : "use after destruction",
                      last, step.location, rival.empty() ? "" : ", whose life ended at " + rival);
    }
    if (const PlainAccess* block = log_.block_at(mishap.last.word, mishap.last.event)) add_allocation(*block);
  }

  void explain_leak(Range leak) {
    const PlainAccess* const block = log_.block_at(leak.begin, none);
    if (block == nullptr) return;
    const toolchain::Position at = user_position(block->stack);
    witness_.message =
        fmt::format("{}, which {} allocated at {}:{}, is never freed and cannot be reached",
                    places_.part(leak.begin, 0).name, witness_.threads[block->thread], at.file, at.line);
    add_allocation(*block);
  }

  const runtime::Machine& machine_;
  const AccessLog& log_;
  Places places_;
  const Proof& proof_;
  Witness& witness_;
  std::unordered_map<std::uintptr_t, Use> uses_;
  std::vector<std::size_t> numbers_;  // Of the steps, by event.
  std::map<LocationId, std::size_t> variables_;
  const PlainAccess* last_ = nullptr;
  const PlainAccess* rival_ = nullptr;
  std::size_t last_number_ = 0;
  std::size_t rival_number_ = 0;
  std::size_t plain_steps_ = 0;
  EventId first_spawn_ = 0;
};

}  // namespace

const PlainAccess* culprit_of(const AccessLog& log, const Mishap& mishap) {
  const PlainAccess* found = log.find(narrowed(mishap.last, mishap.rival));
  if (found == nullptr || mishap.finding != Mishaps::use_after_free) return found;
  // If the same run has freed the block, the use is the first after that.
  bool is_freed = false;
  for (const PlainAccess& access :
       std::ranges::equal_range(log.accesses(), found->event, {}, &PlainAccess::event)) {
    if (access.entry.address >= mishap.last.word + 8 || access.entry.bytes().end <= mishap.last.word)
      continue;
    if (is_freed) return &access;
    is_freed = access.entry.kind == Sort::free;
  }
  return found;
}

void write_program_trace(const Execution& execution, const Proof& proof, std::optional<std::size_t> loop,
                         Witness& witness) {
  ProgramTrace(execution, proof, witness).write(loop);
}

}  // namespace turnstile::replay
