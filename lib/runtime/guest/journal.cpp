// A probe can come between any two instructions, and only the integer and SSE registers are saved around it.
// So nothing that `add_entry` does may call the C library, whose string functions use wider ones.
#include "runtime/guest/journal.hpp"

#include <cstring>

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

void add_entry(Control& control, Entry::Kind kind, std::uintptr_t address, std::size_t size,
               std::uintptr_t frame) {
  if (size == 0 || control.quiet.contains(address)) return;
  if (!shares_memory(control.mode) && !control.is_constructing &&
      control.layout.region(control.thread).contains(address) &&
      address - control.layout.heap(control.thread).begin >= control.tls_bytes) {
    check_own_access(control, address, size);
    return;
  }
  for (const Range& range : control.ignored) {
    if (range.contains(address)) return;
  }
  Journal& journal = control.journal;
  const Entry entry{address, static_cast<std::uint32_t>(size), kind, is_fresh(control, address)};
  std::uint32_t& recent =
      journal.recent[((address >> 2U) + (static_cast<std::size_t>(kind) * 7)) % journal.recent.size()];
  const bool is_access = kind == Entry::Kind::read || kind == Entry::Kind::write;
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
      last->bytes().end == address) {
    last->size += entry.size;
    return;
  }
  if (journal.count < journal.stacks.size()) journal.stacks[journal.count] = walk_stack(control, frame);
  if (journal.count == control.stop_at) turnstile_failing_step();
  journal.entries[journal.count++] = entry;
  if (is_access) recent = static_cast<std::uint32_t>(journal.count);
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
                                                                          std::size_t code,
                                                                          std::uintptr_t frame) {
  using turnstile::runtime::Entry;
  using turnstile::toolchain::Probe;
  const auto probe = static_cast<Probe>(code % 4);
  if (probe == Probe::read && address == turnstile::runtime::running->echo) {
    turnstile::runtime::running->echo = 0;
    return;
  }
  if (probe <= Probe::write) {
    add_entry(*turnstile::runtime::running, probe == Probe::read ? Entry::Kind::read : Entry::Kind::write,
              address, code / 4, frame);
    return;
  }
  turnstile::runtime::abandon(
      {.cause = turnstile::runtime::Fault::Cause::refusal, .frame = frame},
      probe == Probe::assembly
          ? "inline assembly that touches memory, orders it or asks the processor cannot be modelled; use "
            "std::atomic or the __atomic "
            "built-ins here (a library may have a macro that selects them), or use --engine native"
          : "a built-in here reads the cycle counter or a random number, or touches memory in a way that "
            "cannot be modelled; count attempts "
            "up to a bound, use ordinary loads and stores, or use --engine native");
}
