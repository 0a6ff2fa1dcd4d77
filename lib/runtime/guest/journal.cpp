// A probe can come between any two instructions, and only the integer and SSE registers are saved around it.
// So nothing that `add_entry` does may call the C library, whose string functions use wider ones.
#include "runtime/guest/journal.hpp"

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <utility>

#include "toolchain/assembly.hpp"

namespace turnstile::runtime {
namespace {

void copy_slowly(char* to, const volatile char* from, std::size_t size) {
  using Word [[gnu::may_alias, gnu::aligned(1)]] = std::uint64_t;
  std::size_t done = 0;
  for (; done + sizeof(Word) <= size; done += sizeof(Word))
    *reinterpret_cast<Word*>(to + done) = *reinterpret_cast<const volatile Word*>(from + done);
  for (; done < size; ++done) to[done] = from[done];
}

/// An isolated thread's own memory is part of its state, but its objects of the shim are not there.
void check_own_access(Control& control, std::uintptr_t address, std::size_t size) {
  for (const std::uint64_t holding : control.state.holdings()) {
    const std::uintptr_t start = ThreadState::address_of(holding);
    if (address < start + (holding >> 48U) && start < address + size)
      abandon({.cause = Fault::Cause::needs_sharing},
              "reaches an atomic or a var with plain code, such as memcpy or a cast");
  }
}

void append_entry(Control& control, Entry::Kind kind, Range bytes, std::uintptr_t frame) {
  const std::uintptr_t address = bytes.begin;
  const std::size_t size = bytes.size();
  Journal& journal = control.journal;
  const Entry entry{address, static_cast<std::uint32_t>(size), kind, is_fresh(control, address)};
  std::uint32_t& recent =
      journal.recent[((address >> 2U) + (static_cast<std::size_t>(kind) * 7)) % journal.recent.size()];
  const bool is_access = kind == Entry::Kind::read || kind == Entry::Kind::write ||
                         kind == Entry::Kind::overread || kind == Entry::Kind::reported_write;
  if (is_access && recent != 0) {
    const Entry& earlier = journal.entries[recent - 1];
    if (earlier.address == address && earlier.size >= size && earlier.kind == kind) return;
  }
  if (journal.count == journal.entries.size() || size > journal.old_bytes.size() - journal.bytes_used) {
    abandon({.cause = Fault::Cause::refusal, .frame = frame},
            "a thread touches more memory between two atomic operations than can be recorded (4 million "
            "places, or 64 MB); use a smaller size for checking");
  }
  if (entry.keeps_bytes()) {
    copy_slowly(&journal.old_bytes[journal.bytes_used], reinterpret_cast<const char*>(address), size);
    journal.bytes_used += size;
  }
  // What was accessed before a change of lifetime says nothing of what is accessed after it.
  for (std::size_t i = 0; !is_access && i < journal.recent.size(); ++i)
    *static_cast<volatile std::uint32_t*>(&journal.recent[i]) = 0;
  if (Entry* last = is_access && journal.count != 0 && journal.stacks.empty()
                        ? &journal.entries[journal.count - 1]
                        : nullptr;
      last != nullptr && last->kind == kind && last->is_fresh == entry.is_fresh &&
      last->bytes().end == address && last->size < journal.old_bytes.size()) {
    last->size += entry.size;
    return;
  }
  if (journal.count < journal.stacks.size()) journal.stacks[journal.count] = walk_stack(control, frame);
  if (journal.count == control.stop_at) turnstile_failing_step();
  journal.entries[journal.count++] = entry;
  if (is_access) recent = static_cast<std::uint32_t>(journal.count);
}

bool overlap(Range a, Range b) { return a.begin < b.end && b.begin < a.end; }

/// Records the parts of `bytes` that lie outside all of `ignored`.
void append_outside(Control& control, Entry::Kind kind, Range bytes, std::span<const Range> ignored,
                    std::uintptr_t frame) {
  for (; !ignored.empty() && bytes.begin < bytes.end; ignored = ignored.subspan(1)) {
    const Range gap = ignored.front();
    if (!overlap(bytes, gap)) continue;
    append_outside(control, kind, {bytes.begin, gap.begin}, ignored.subspan(1), frame);
    bytes.begin = gap.end;
  }
  if (bytes.begin < bytes.end) append_entry(control, kind, bytes, frame);
}

void add_audible(Control& control, Entry::Kind kind, Range bytes, std::uintptr_t frame) {
  if (bytes.begin >= bytes.end) return;
  if (!shares_memory(control.mode) && !control.is_constructing) {
    Range heap = control.layout.heap(control.thread);
    heap.begin += control.tls_bytes;
    const auto holds_all = [&](Range own) { return own.begin <= bytes.begin && bytes.end <= own.end; };
    if (holds_all(control.layout.stack(control.thread)) || holds_all(heap)) {
      check_own_access(control, bytes.begin, bytes.size());
      return;
    }
  }
  if (overlap(bytes, control.error_number)) control.notes.uses_errno = true;
  append_outside(control, kind, bytes, control.ignored, frame);
}

/// An access may start in a part of memory that needs no record and end in one that does.
void add_entry(Control& control, Entry::Kind kind, std::uintptr_t address, std::size_t size,
               std::uintptr_t frame) {
  Range bytes{address, address + std::min(size, ~address)};
  if (overlap(bytes, control.quiet)) {
    add_audible(control, kind, {address, control.quiet.begin}, frame);
    bytes.begin = control.quiet.end;
  }
  add_audible(control, kind, bytes, frame);
}

/// Isolated threads are checked for any contact at all, and not for races, so for them both kinds are
/// accesses.
void add_report(Control& control, bool writes, Range bytes, std::uintptr_t frame) {
  // No instruction need follow, and the host must not be the one that finds the address to be bad.
  for (const std::uintptr_t address : {bytes.begin, bytes.end - 1}) [[maybe_unused]]
    const char byte = *reinterpret_cast<const volatile char*>(address);
  const bool is_shared = shares_memory(control.mode);
  if (!writes || !is_shared) add_entry(control, Entry::Kind::read, bytes.begin, bytes.size(), frame);
  if (writes) {
    add_entry(control, is_shared ? Entry::Kind::reported_write : Entry::Kind::write, bytes.begin,
              bytes.size(), frame);
  }
}

[[noreturn]] void refuse_instruction(toolchain::Probe why, const char* name, std::uintptr_t frame) {
  std::array<char, 400> text{};
  std::snprintf(
      text.data(), text.size(),
      why == toolchain::Probe::assembly
          ? "inline assembly that touches memory, orders it or asks the processor (here %.40s) cannot be "
            "modelled; use std::atomic or the __atomic built-ins here (a library may have a macro that "
            "selects them), or use --engine native"
          : "the instruction %.40s here reads the cycle counter or a random number, or touches memory in a "
            "way that cannot be modelled; count attempts up to a bound, use ordinary loads and stores, or "
            "use --engine native",
      name);
  abandon({.cause = Fault::Cause::refusal, .frame = frame}, text.data());
}

}  // namespace

bool is_fresh(const Control& control, std::uintptr_t address) {
  return address >= control.heap.space.begin + control.state.fresh_from &&
         address < control.heap.space.begin + control.heap.used;
}

void record(Entry::Kind kind, const volatile void* address, std::size_t size) {
  if (running != nullptr)
    add_entry(*running, kind, address_of(address), size, address_of(__builtin_frame_address(0)));
}

void become_opaque() {
  if (running == nullptr || !shares_memory(running->mode) || std::exchange(running->notes.is_opaque, true))
    return;
  for (const Range& heap : running->heaps) record(Entry::Kind::opaque, heap.data(), heap.size());
}

void* copy_bytes(void* to, const void* from, std::size_t size) {
  will_read(from, size);
  will_write(to, size);
  return std::memmove(to, from, size);
}

void* fill_bytes(void* to, int byte, std::size_t size) {
  will_write(to, size);
  return std::memset(to, byte, size);
}

}  // namespace turnstile::runtime

/// The rest of `__turnstile_access`, once it has saved the registers and moved to the spare stack.
extern "C" [[gnu::visibility("hidden"), gnu::used]] void turnstile_probed(std::uintptr_t address,
                                                                          unsigned code, std::uintptr_t frame,
                                                                          std::size_t repeats) {
  using namespace turnstile::runtime;
  using turnstile::toolchain::Probe;
  Control& control = *running;
  control.probe_frame = frame;
  const auto probe = static_cast<Probe>(code & 0xffU);
  std::size_t size = code >> 8U;
  switch (probe) {
    case Probe::read:
    case Probe::write: break;
    case Probe::update: add_entry(control, Entry::Kind::read, address, size, frame); break;
    case Probe::bounding_read: control.bound = {address, address + size}; [[fallthrough]];
    case Probe::reported_read:
    case Probe::reported_write:
      add_report(control, probe == Probe::reported_write, {address, address + size}, frame);
      return;
    case Probe::bounded_read:
      if (!shares_memory(control.mode) || control.bound.begin < address ||
          control.bound.end > address + size || control.bound.size() == 0)
        break;
      control.bound = {};
      add_entry(control, Entry::Kind::overread, address, size, frame);
      return;
    case Probe::read_or_echo:
    case Probe::write_or_echo:
      if (address != control.echo || address == 0 || (probe == Probe::write_or_echo && size != sizeof(void*)))
        break;
      control.echo = 0;
      return;
    case Probe::repeated_read:
    case Probe::repeated_write:
      if (__builtin_mul_overflow(size, repeats, &size)) size = ~std::size_t{0};
      break;
    case Probe::streaming_write: control.notes.is_streaming = true; break;
    case Probe::store_fence: control.notes.is_streaming = false; return;
    case Probe::optimised:
      abandon({.cause = Fault::Cause::refusal, .frame = frame},
              "this function is optimised, which hides accesses; remove its #pragma GCC optimize or its "
              "attribute optimize, or check it with turnstile_add_test");
    case Probe::assembly:
    case Probe::instruction: refuse_instruction(probe, reinterpret_cast<const char*>(address), frame);
  }
  const bool only_reads = probe == Probe::read || probe == Probe::bounded_read ||
                          probe == Probe::read_or_echo || probe == Probe::repeated_read;
  add_entry(control, only_reads ? Entry::Kind::read : Entry::Kind::write, address, size, frame);
}
