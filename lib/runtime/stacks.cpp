// The stacks of threads that share memory: which of their bytes are shared, and which are alive.
//
// Only the bytes of a stack that another thread has ever touched, or that hold an atomic, are watched. When
// more turn out to be such, whoever drives the machine starts again. A snapshot holds a thread's stack, and
// all else is memory that the caller keeps up to date. So are the watched bytes while they are alive: they
// are laid over the snapshot for a run, and what the run does to them is reported. The end of a variable's
// life counts as a write, and `Touch::dead` marks its bytes until another variable lives there.
#include <algorithm>

#include "runtime/guest/fiber.hpp"
#include "runtime/machine.hpp"
#include "toolchain/scopes.hpp"

namespace turnstile::runtime {
namespace {

Touch& touch_for(std::vector<Touch>& touches, std::uintptr_t address) {
  const auto found = std::ranges::lower_bound(touches, address, {}, &Touch::address);
  return found != touches.end() && found->address == address ? *found : *touches.insert(found, {address});
}

}  // namespace

std::vector<toolchain::Frame> Machine::frames(ThreadId thread) const {
  std::vector<toolchain::Frame> all;
  Range above = layout().stack(thread);
  above.end -= 2 * sizeof(void*);
  for (std::uintptr_t frame = threads_[thread].state.frame;
       above.contains(frame) && frame % sizeof(void*) == 0; frame = word_at(frame)) {
    above.begin = frame + 1;
    if (module_.code.contains(word_at(frame + 8)) && above.contains(word_at(frame)))
      all.push_back(toolchain::frame_above(frame));
  }
  return all;
}

bool Machine::is_alive(std::uintptr_t address) const {
  return any_contains(locals_of(layout().owner(address).value()).living.ranges(), address);
}

Machine::Locals Machine::locals_of(ThreadId thread) const {
  const LocationId location = pending(thread).location;
  Locals locals{frames(thread)};
  locals.living = toolchain::living_bytes(locals.frames,
                                          location == none ? 0 : locations()[location].address & ~queue_bit);
  return locals;
}

/// After a run that began with `before`. The ends of calls are in the journal; this adds those of blocks.
Machine::Locals Machine::end_blocks(ThreadId thread, const Locals& before) {
  if (is_fatal(pending(thread).op) || pending(thread).op == Op::stuck) return before;
  Locals after = locals_of(thread);
  RangeSet ended = before.living;
  ended.remove(after.living);
  ended.remove(Range{0, control_.highest_return});
  for (const toolchain::Frame& frame : before.frames) {
    const RangeSet passed =
        frame.top <= control_.highest_return ? toolchain::passed_bytes(frame) : RangeSet();
    for (const Range& bytes : passed.ranges()) ended.add(bytes);
  }
  Journal& journal = control_.journal;
  for (const Range& bytes : ended.ranges()) {
    if (journal.count == journal.entries.size()) reject("a thread touches more memory than can be recorded");
    if (journal.count < journal.stacks.size()) {
      const std::uintptr_t instruction = toolchain::end_of_scope(before.frames, bytes.begin);
      journal.stacks[journal.count] = {{instruction}, instruction != 0 ? 1U : 0U};
    }
    journal.entries[journal.count++] = {bytes.begin, static_cast<std::uint32_t>(bytes.size()),
                                        Entry::Kind::retire};
  }
  return after;
}

/// Says of each word of its own that the thread has touched which bytes are dead now.
void Machine::mark_dead(ThreadId thread, const RangeSet& living, std::vector<Touch>& touches) const {
  const Range stack = layout().stack(thread);
  const Range own{stack.begin, stack.end + control_.tls_bytes};
  for (auto touch = std::ranges::lower_bound(touches, own.begin, {}, &Touch::address);
       touch != touches.end() && touch->address < own.end; ++touch) {
    touch->flags |= Touch::is_own;
    touch->dead = stack.contains(touch->address)  ? static_cast<std::uint8_t>(~living.mask_at(touch->address))
                  : pending(thread).op == Op::end ? 0xff
                                                  : 0;
  }
}

/// Before a run. Accesses to the rest of the stack need no record.
Machine::OwnStack Machine::watch_stack(ThreadId thread) {
  const std::map<std::uintptr_t, std::uint8_t>& shared = threads_[thread].shared_bytes;
  const Range stack = layout().stack(thread);
  control_.quiet = {stack.begin, shared.empty() ? stack.end : shared.begin()->first};
  OwnStack own;
  if (shared.empty()) return own;
  own.locals = locals_of(thread);
  for (const toolchain::Frame& frame : own.locals.frames) {
    const auto first = shared.lower_bound(frame.stack_pointer);
    if (first != shared.end() && first->first < frame.top && toolchain::has_unknown_variables(frame))
      facts_.insert("unknown locals");
  }
  own.words.reserve(shared.size());
  for (const auto& [address, mask] : shared)
    own.words.push_back({address, mask, static_cast<std::uint8_t>(mask & own.locals.living.mask_at(address)),
                         word_at(address)});
  return own;
}

/// After the run: sums it up in `footprint_`, whose touches of the thread's stack then need `report_stack`.
/// Returns whether it has come upon more shared bytes.
bool Machine::sum_up_run(ThreadId thread, const Action& taken, OwnStack& own) {
  if (!own.words.empty()) own.locals = end_blocks(thread, own.locals);
  const Range stack = layout().stack(thread);
  const auto is_wanted = [&](std::uintptr_t address, const Entry& /*entry*/) {
    return !stack.contains(address) || threads_[thread].shared_bytes.contains(address);
  };
  sum_up(control_.journal, control_.fault, is_wanted, footprint_);
  if (!settings_.allowed_races.empty()) mark_tolerated(taken);
  bool has_discovered = false;
  for (const Touch& touch : footprint_.touches) {
    note_received(thread, touch.before);
    if (!stack.contains(touch.address))
      has_discovered |= share_bytes(touch.address, touch.input | touch.output | touch.read | touch.written);
  }
  if (const LocationId location = pending(thread).location; location != none) {
    const Location& cell = locations()[location];
    for_each_word(cell.address, cell.size, [&](std::uintptr_t address, std::uint8_t mask) {
      has_discovered |= share_bytes(address, mask);
    });
  }
  for (Thread& other : threads_) other.discoveries += has_discovered ? 1 : 0;
  return has_discovered;
}

void Machine::report_stack(ThreadId thread, const Action& taken, const OwnStack& own,
                           std::vector<Touch>& touches) const {
  for (const StackWord& word : own.words)
    report_word(word, own.locals.living, taken.op == Op::start, touches);
  mark_dead(thread, own.locals.living, touches);
}

/// True if the bytes are on a stack and were not all known to be shared.
bool Machine::share_bytes(std::uintptr_t address, std::uint8_t mask) {
  const std::optional<ThreadId> owner = layout().stack_owner(address);
  if (!owner || *owner >= threads() || mask == 0) return false;
  Thread& thread = threads_[*owner];
  std::uint8_t& known = thread.shared_bytes[address];
  if ((mask & ~known) == 0) return false;
  known |= mask;
  // Each discovery restarts the search, so a large array is taken in ever larger pieces.
  if (thread.discoveries < 64) return true;
  const std::size_t reach = 8 * thread.discoveries;
  const Range stack = layout().stack(*owner);
  for (std::uintptr_t word = std::max(address - reach, stack.begin);
       word <= std::min(address + reach, stack.end - 8); word += 8)
    thread.shared_bytes[word] = 0xff;
  return true;
}

/// Keeps of the run's accesses to a shared word of its own stack those that other threads can tell, and adds
/// what has no record, such as the arguments that a call pushes.
void Machine::report_word(const StackWord& word, const RangeSet& living, bool is_first,
                          std::vector<Touch>& touches) const {
  const unsigned was_alive = word.was_alive;
  const unsigned is_alive = word.shared & living.mask_at(word.address);
  const unsigned born = is_alive & (word.address < control_.highest_return ? 0xff : ~was_alive);
  const Value now = word_at(word.address);
  Touch& touch = touch_for(touches, word.address);
  const auto keep = [](std::uint8_t& mask, unsigned kept) { mask = static_cast<std::uint8_t>(mask & kept); };
  for (std::uint8_t* mask : {&touch.read, &touch.written, &touch.ended, &touch.needed})
    keep(*mask, was_alive | is_alive);
  touch.written |=
      static_cast<std::uint8_t>(differing_bytes(now, word.laid) & is_alive & ~born & ~touch.output);
  touch.output |= static_cast<std::uint8_t>(born | differing_bytes(now, word.laid));
  keep(touch.output, is_alive);
  keep(touch.input, was_alive);
  // A later call may have overwritten what was read, so the journal cannot say what that was.
  touch.before = word.laid & spread_mask(touch.input);
  touch.after = now & spread_mask(touch.output);
  if (word.address < control_.highest_return) touch.flags |= Touch::is_fresh;
  if ((touch.read | touch.written | touch.output) == 0 && !is_first)
    touches.erase(touches.begin() + (&touch - touches.data()));
}

}  // namespace turnstile::runtime
