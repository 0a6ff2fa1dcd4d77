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
  std::vector<StackWord> words;
  for (const auto& [address, mask] : threads_[thread].shared_bytes)
    words.push_back({.address = address, .shared = mask, .kept = word_at(address)});
  load_state(thread, snapshot);
  load_stack(thread, snapshot);
  const Range stack = layout().stack(thread);
  const Locals before = words.empty() ? Locals() : locals_of(thread);
  for (StackWord& word : words) {
    word.was_alive = word.shared & before.living.mask_at(word.address);
    word.laid = word_at(word.address) =
        (word_at(word.address) & ~spread_mask(word.was_alive)) | (word.kept & spread_mask(word.was_alive));
  }
  control_.quiet = {stack.begin, words.empty() ? stack.end : words.front().address};
  const Action taken = pending(thread);
  resume(thread, outcome, patience);
  const Locals after = words.empty() ? Locals() : end_blocks(thread, before);

  Stretch result{.hidden_steps = control_.notes.hidden_steps, .is_opaque = control_.notes.is_opaque};
  const auto is_wanted = [&](std::uintptr_t address, const Entry& /*entry*/) {
    return !stack.contains(address) || threads_[thread].shared_bytes.contains(address);
  };
  sum_up(control_.journal, control_.fault, is_wanted, footprint_);
  if (!settings_.allowed_races.empty()) mark_tolerated(taken);
  for (std::size_t i = 0; i < footprint_.touches.size(); ++i) {
    const Touch& touch = footprint_.touches[i];
    if (stack.contains(touch.address)) continue;
    if (touch.output != 0) word_at(touch.address) = footprint_.details[i].original;
    result.is_outdated |= share_bytes(touch.address, touch.input | touch.output | touch.read | touch.written);
  }
  result.touches = footprint_.touches;
  for (const StackWord& word : words) report_word(word, after.living, taken.op == Op::start, result.touches);
  mark_dead(thread, after.living, result.touches);
  result.next = {pending(thread), this->snapshot(thread)};
  for (const StackWord& word : words) word_at(word.address) = word.kept;

  Action& action = result.next.action;
  if (footprint_.use_after_free) action = failure({Op::crash, "use after free"}, {});
  if (action.location != none) {
    const Location& cell = locations()[action.location];
    for_each_word(cell.address, cell.size, [&](std::uintptr_t address, std::uint8_t mask) {
      result.is_outdated |= share_bytes(address, mask);
    });
  }
  for (Thread& other : threads_) other.discoveries += result.is_outdated ? 1 : 0;
  return result;
}

bool Machine::tolerates(const Site& site) const { return allows_race(settings_, site); }

bool Machine::tolerates(const CallStack& stack) const {
  return std::ranges::any_of(toolchain::positions_of(stack.all()), [&](const toolchain::Position& at) {
    return tolerates(Site{at.file, at.line, at.column});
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

/// After a run straight through: sums it up, and keeps what is needed to undo it.
void Machine::remember_words(const Action& taken) {
  sum_up(
      control_.journal, control_.fault,
      [](std::uintptr_t /*address*/, const Entry& /*entry*/) { return true; }, footprint_);
  if (!settings_.allowed_races.empty()) mark_tolerated(taken);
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
