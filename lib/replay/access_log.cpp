#include "replay/access_log.hpp"

#include <algorithm>
#include <cstring>

namespace turnstile::replay {

using EntryKind = runtime::Entry::Kind;

void AccessLog::add_event(const runtime::Machine& machine, const Event& event) {
  const bool has_stack = event.action.op != Op::start;
  stacks_.push_back(has_stack ? machine.call_stack(event.choice.thread) : runtime::CallStack());
  pauses_.push_back(machine.frames(event.choice.thread));
  if (event.action.location != none)
    note_shared(machine, machine.locations()[event.action.location].address & ~runtime::queue_bit);
}

void AccessLog::note_shared(const runtime::Machine& machine, std::uintptr_t address) {
  const auto owner = machine.layout().stack_owner(address);
  if (!owner || *owner >= machine.threads() || frames_.contains(address / 8)) return;
  const auto has_ended = [&](const PlainAccess& access) {
    return access.entry.kind == EntryKind::retire && access.entry.bytes().contains(address);
  };
  // A dead variable is named after the last one that was alive there.
  const auto end = std::ranges::find_if(accesses_.rbegin(), accesses_.rend(), [&](const PlainAccess& access) {
    return has_ended(access) && toolchain::local_part(pauses_[access.event], address, 1);
  });
  frames_[address / 8] =
      machine.is_alive(address) || end == accesses_.rend() ? machine.frames(*owner) : pauses_[end->event];
}

void AccessLog::add_run(const runtime::Machine& machine, ThreadId thread) {
  const runtime::Journal& journal = machine.journal();
  const std::vector<Touch>& touches = machine.footprint().touches;
  const std::size_t first = accesses_.size();
  // Undoing the writes, last first, shows the value of each access. Swapping the bytes again redoes them.
  char* old = journal.old_bytes.data() + journal.bytes_used;
  const auto swap_bytes = [&](const runtime::Entry& entry) {
    if (entry.kind != EntryKind::opaque) std::swap_ranges(old, old + entry.size, entry.bytes().data());
  };
  for (std::size_t number = journal.count; number-- > 0;) {
    const runtime::Entry& entry = journal.entries[number];
    if (entry.kind < EntryKind::bookkeep && entry.kind != EntryKind::overread) {
      PlainAccess& access = accesses_.emplace_back(
          PlainAccess{static_cast<EventId>(stacks_.size() - 1), thread, number, entry,
                      number < journal.stacks.size() ? journal.stacks[number] : runtime::CallStack()});
      if (entry.size <= sizeof(Value) && entry.kind != EntryKind::reported_write &&
          std::ranges::binary_search(touches, entry.address / 8 * 8, {}, &Touch::address))
        std::memcpy(&access.value.emplace(), entry.bytes().data(), entry.size);
    }
    if (!entry.keeps_bytes()) continue;
    old -= entry.size;
    swap_bytes(entry);
  }
  for (const runtime::Entry& entry : journal.entries.first(journal.count)) {
    if (!entry.keeps_bytes()) continue;
    swap_bytes(entry);
    old += entry.size;
  }
  std::reverse(accesses_.begin() + static_cast<std::ptrdiff_t>(first), accesses_.end());
  for (std::size_t index = first; index < accesses_.size(); ++index) {
    if (accesses_[index].entry.kind == EntryKind::allocate) allocations_.push_back(index);
    if (!machine.layout().stack(thread).contains(accesses_[index].entry.address))
      note_shared(machine, accesses_[index].entry.address);
  }
}

std::span<const toolchain::Frame> AccessLog::frames_at(std::uintptr_t address) const {
  auto found = frames_.lower_bound(address / 8);
  if (found != frames_.begin() && (found == frames_.end() || found->first > (address / 8) + 64)) --found;
  return found == frames_.end() ? std::span<const toolchain::Frame>() : found->second;
}

const PlainAccess* AccessLog::block_at(std::uintptr_t address, EventId now) const {
  const PlainAccess* found = nullptr;
  for (const std::size_t index : allocations_) {
    const PlainAccess& block = accesses_[index];
    const Range whole{block.entry.address - sizeof(runtime::Header),
                      (block.entry.bytes().end + 15) / 16 * 16};
    if (whole.contains(address) && (found == nullptr || block.event <= now)) found = &block;
  }
  return found;
}

const PlainAccess* AccessLog::find(const Party& party) const {
  const PlainAccess* found = nullptr;
  for (const PlainAccess& access :
       party.is_plain ? std::ranges::equal_range(accesses_, party.event, {}, &PlainAccess::event)
                      : decltype(std::ranges::subrange(accesses_))()) {
    const Range bytes = access.entry.bytes();
    const auto first = party.word + static_cast<unsigned>(std::countr_zero(party.mask));
    const auto end = party.word + static_cast<unsigned>(std::bit_width(party.mask));
    if (bytes.begin >= end || bytes.end <= first) continue;
    if (access.writes() == party.writes && access.entry.kind != EntryKind::allocate &&
        access.entry.kind != EntryKind::reported_write)
      return &access;
    if (found == nullptr || access.writes()) found = &access;
  }
  return found;
}

}  // namespace turnstile::replay
