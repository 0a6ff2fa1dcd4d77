// The machine with threads that share memory.
#include <algorithm>
#include <cstring>

#include "core/order_plan.hpp"
#include "runtime/guest/fiber.hpp"
#include "runtime/library/records.hpp"
#include "runtime/machine.hpp"
#include "support/hash.hpp"

namespace turnstile::runtime {

Paused Machine::before_start(ThreadId thread, Value launch) {
  prepare_start(thread, launch);
  return {pending(thread), snapshot(thread)};
}

Stretch Machine::stretch(ThreadId thread, std::string_view snapshot, Outcome outcome, Patience patience) {
  std::vector<Value> kept;
  for (const auto& [address, mask] : threads_[thread].shared_bytes) kept.push_back(word_at(address));
  load_state(thread, snapshot);
  load_stack(thread, snapshot);
  OwnStack own = watch_stack(thread);
  for (std::size_t i = 0; i < kept.size(); ++i) {
    StackWord& word = own.words[i];
    word.laid = word_at(word.address) =
        (word.laid & ~spread_mask(word.was_alive)) | (kept[i] & spread_mask(word.was_alive));
  }
  const Action taken = pending(thread);
  resume(thread, outcome, patience);

  Stretch result{.next = {pending(thread), this->snapshot(thread)},
                 .hidden_steps = control_.notes.hidden_steps,
                 .is_opaque = control_.notes.is_opaque,
                 .is_outdated = sum_up_run(thread, taken, own)};
  for (const StackWord& word : own.words)
    result.next.lives += static_cast<char>(word.shared & own.locals.living.mask_at(word.address));
  result.touches = footprint_.touches;
  report_stack(thread, taken, own, result.touches);
  for (std::size_t i = 0; i < footprint_.touches.size(); ++i) {
    const Touch& touch = footprint_.touches[i];
    if (touch.output != 0 && !layout().stack(thread).contains(touch.address))
      word_at(touch.address) = footprint_.details[i].original;
  }
  for (std::size_t i = 0; i < kept.size(); ++i) word_at(own.words[i].address) = kept[i];
  if (footprint_.use_after_free) result.next.action = failure({Op::crash, "use after free"}, {});
  return result;
}

bool Machine::advance_shared(ThreadId thread, Outcome outcome) {
  const Action taken = pending(thread);
  OwnStack own = watch_stack(thread);
  resume(thread, outcome, Patience::full);
  const bool has_discovered = sum_up_run(thread, taken, own);
  remember_words();
  report_stack(thread, taken, own, footprint_.touches);
  if (taken.op == Op::spawn) prepare_start(static_cast<ThreadId>(taken.operand), taken.expected);
  return !has_discovered;
}

bool Machine::tolerates(const Site& site) const { return allows_race(settings_, site); }

bool Machine::tolerates(const CallStack& stack) const {
  return std::ranges::any_of(stack.all(), [&](std::uintptr_t call) {
    const auto [entry, is_new] = tolerated_calls_.try_emplace(call);
    if (is_new) {
      entry->second = std::ranges::any_of(
          toolchain::positions_of({&call, 1}),
          [&](const toolchain::Position& at) { return tolerates(Site{at.file, at.line, at.column}); });
    }
    return entry->second;
  });
}

/// A word is tolerated only if every access to it was. A line that holds an atomic operation stands for the
/// races that its order lets through: those of the accesses after it.
void Machine::mark_tolerated(const Action& taken) {
  const Site* const site = is_ordered(taken.op) ? &sites()[taken.site] : nullptr;
  const bool is_excused =
      site != nullptr && !site->is_fixed && tolerates(*site) && !tolerates(Site{site->file});
  const Journal& journal = control_.journal;
  for (Touch& touch : footprint_.touches) touch.flags |= Touch::is_tolerated;
  for (std::size_t index = 0; index < journal.count && !is_excused; ++index) {
    const Entry& entry = journal.entries[index];
    if (entry.kind >= Entry::Kind::bookkeep ||
        (index < journal.stacks.size() && tolerates(journal.stacks[index])))
      continue;
    auto touch =
        std::ranges::lower_bound(footprint_.touches, entry.address & ~std::uintptr_t{7}, {}, &Touch::address);
    for (; touch != footprint_.touches.end() && touch->address < entry.bytes().end; ++touch)
      touch->flags &= static_cast<std::uint8_t>(~Touch::is_tolerated);
  }
}

/// Keeps what is needed to undo the run that `footprint_` sums up.
void Machine::remember_words() {
  for (std::size_t i = 0; i < footprint_.touches.size(); ++i) {
    const Touch& touch = footprint_.touches[i];
    if (touch.output != 0 && !layout().stack_owner(touch.address))
      originals_.try_emplace(touch.address, footprint_.details[i].original);
  }
}

Value Machine::latest_value(LocationId location) {
  const Location& cell = locations()[location];
  Wide value{};
  std::memcpy(value.data(), reinterpret_cast<const void*>(cell.home), cell.size);
  return cell.size > sizeof(Value) ? catalogue_.number_of(value) : value[0];
}

void Machine::put_value(const Location& location, Value value) {
  const Wide bytes = location.size > sizeof(Value) ? catalogue_.wide_value(value) : Wide{value, 0};
  std::memcpy(reinterpret_cast<void*>(location.home), bytes.data(), location.size);
}

void Machine::set_latest_value(LocationId location, Value value) {
  const Location& cell = locations()[location];
  for_each_word(cell.home, layout().stack_owner(cell.home) ? 0 : cell.size,
                [&](std::uintptr_t address, std::uint8_t /*mask*/) {
                  originals_.try_emplace(address, word_at(address));
                });
  put_value(cell, value);
}

std::string Machine::changed_memory() const {
  std::string bytes;
  for (const auto& [address, original] : originals_) {
    if (is_shared() && word_at(address) != original)
      bytes.append(bytes_of(address)).append(bytes_of(word_at(address)));
  }
  return bytes;
}

std::optional<Range> Machine::leaked_block(std::span<const std::string_view> snapshots) const {
  std::map<std::uintptr_t, Range> unreached;
  std::vector<std::string_view> reached(snapshots.begin(), snapshots.end());
  reached.emplace_back(module_.data.data(), module_.data.size());
  reached.emplace_back(layout().arena().data(), sizeof(ProgramRecord));
  reached.emplace_back(layout().heap(0).data(), control_.tls_bytes + offsetof(ThreadRecord, freed));
  for (ThreadId thread = 0; thread < threads(); ++thread) {
    const Range heap = heap_of(control_, thread);
    for (std::uintptr_t at = heap.begin; at < heap.end && word_at(at) != 0; at += word_at(at)) {
      const Header& header = *reinterpret_cast<const Header*>(at);
      const Range block{at + sizeof(Header), at + header.size};
      if (header.state == Header::is_taken) unreached[block.begin] = block;
    }
  }
  while (!reached.empty() && !unreached.empty()) {
    const std::string_view bytes = reached.back();
    reached.pop_back();
    for (std::size_t at = 0; at + sizeof(Value) <= bytes.size(); at += sizeof(Value)) {
      Value word = 0;
      std::memcpy(&word, &bytes[at], sizeof word);
      const auto next = unreached.upper_bound(ThreadState::address_of(word));
      if (next == unreached.begin() || !std::prev(next)->second.contains(ThreadState::address_of(word)))
        continue;
      reached.emplace_back(std::prev(next)->second.data(), std::prev(next)->second.size());
      unreached.erase(std::prev(next));
    }
  }
  return unreached.empty() ? std::nullopt : std::optional(unreached.begin()->second);
}

}  // namespace turnstile::runtime
