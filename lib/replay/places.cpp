#include "replay/places.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "runtime/guest/fiber.hpp"
#include "runtime/library/records.hpp"

namespace turnstile::replay {

using toolchain::Part;

/// Blocks of a type are numbered as the trace comes to mention them.
std::string Places::name_of_block(const PlainAccess& block) const {
  const auto [entry, is_new] = blocks_.try_emplace(&block);
  if (is_new) {
    const auto found = toolchain::block_part(block.stack.all(), block.entry.size, 0, 0);
    const std::string type = found && !found->type.empty() ? found->type : "block";
    entry->second = fmt::format("{}#{}", type, ++counts_[type]);
  }
  return entry->second;
}

std::optional<Part> Places::known_part(std::uintptr_t address, std::size_t size, EventId now) const {
  const runtime::Layout& layout = machine_.layout();
  const PlainAccess* const block = layout.is_heap(address) ? log_.block_at(address, now) : nullptr;
  const auto [entry, is_new] = parts_.try_emplace({address, size, block});
  std::optional<Part>& part = entry->second;
  if (!is_new) return part;
  const std::optional<ThreadId> owner = layout.owner(address);
  if (block != nullptr) {
    const std::size_t offset = std::max(address, block->entry.address) - block->entry.address;
    const bool is_whole =
        address < block->entry.address || (offset == 0 && (size == 0 || size > block->entry.size));
    const auto found =
        is_whole ? std::nullopt : toolchain::block_part(block->stack.all(), block->entry.size, offset, size);
    part = found ? found->part : Part{offset == 0 ? "" : fmt::format("+{}", offset)};
    part->name.insert(0, name_of_block(*block));
  } else if (layout.stack_owner(address)) {
    part = toolchain::local_part(log_.frames_at(address), address, size);
  } else if (owner && *owner < machine_.threads()) {
    part = toolchain::thread_local_part(machine_.control().code.begin, address - layout.heap(*owner).begin,
                                        size);
    if (part) part->name += fmt::format(" of {}", machine_.name_of_thread(*owner));
  } else if (!layout.is_heap(address) && address >= 4096) {
    part = toolchain::global_part(address, size);
    if (const std::string symbol = part ? "" : toolchain::symbol_at(address); !symbol.empty())
      part = {symbol};
  }
  return part;
}

Part Places::part(std::uintptr_t address, std::size_t size, EventId now) const {
  const runtime::Label* const label = machine_.catalogue().label(address);
  Part found = known_part(address, size, now).value_or(Part());
  if (label != nullptr && !label->name.empty()) found.name = label->name;
  if (!found.name.empty()) return found;
  if (address == runtime::address_of(&program_record(machine_.control()).critical_section))
    return {"the critical section's data"};
  if (address == runtime::address_of(&program_record(machine_.control()).time)) return {"the clock"};
  const std::optional<ThreadId> owner = machine_.layout().stack_owner(address);
  if (owner && *owner < machine_.threads()) return {"a local of " + machine_.name_of_thread(*owner)};
  return {machine_.layout().is_heap(address) ? "the C library's records" : "unnamed memory"};
}

Part Places::location(LocationId id, EventId now) const {
  const Location& cell = machine_.locations()[id];
  if (cell.harness) return {"the critical section's data"};
  Part found = runtime::is_queue(cell.address) ? part(runtime::ThreadState::address_of(cell.address), 4, now)
                                               : part(cell.address, cell.size, now);
  if (cell.type != seam::Type::unsigned_integer) found.type = cell.type;
  return found;
}

std::string Places::pointer(Value value, EventId now) const {
  const std::uintptr_t address = runtime::ThreadState::address_of(value);
  const bool is_tagged =
      machine_.layout().is_heap(address) && address % 8 != 0 && known_part(address / 8 * 8, 0, now);
  const std::optional<Part> target =
      address >> 32U == 0 ? std::nullopt : known_part(is_tagged ? address / 8 * 8 : address, 0, now);
  if (!target) return address == 0 && value != 0 ? fmt::format("null (tag {})", value >> 48U) : "";
  return fmt::format("&{}{}{}", target->name, is_tagged ? fmt::format("|{}", address % 8) : "",
                     address == value ? "" : fmt::format(" (tag {})", value >> 48U));
}

std::string Places::value(std::optional<seam::Type> type, std::size_t size, Value value, EventId now) const {
  if (size > sizeof(Value)) {
    const runtime::Wide& halves = machine_.catalogue().wide_value(value);
    return fmt::format("{{{}, {}}}", this->value({}, sizeof(Value), halves[0], now),
                       this->value({}, sizeof(Value), halves[1], now));
  }
  if (std::string target = type != seam::Type::floating ? pointer(value, now) : ""; !target.empty())
    return target;
  if (type == seam::Type::pointer && (value == 0 || value >> 32U != 0))
    return value == 0 ? "null" : "(a pointer)";
  if (type == seam::Type::boolean) return value != 0 ? "true" : "false";
  // An address of the harness's own would differ from run to run.
  if (value >> 44U >= 5 && value >> 47U == 0 && type != seam::Type::floating) return "(a pointer)";
  return number_text(type.value_or(seam::Type::unsigned_integer), size, value);
}

std::string number_text(seam::Type type, std::size_t size, Value value) {
  if (type == seam::Type::floating) {
    return size == 4 ? fmt::to_string(std::bit_cast<float>(static_cast<std::uint32_t>(value)))
                     : fmt::to_string(std::bit_cast<double>(value));
  }
  const std::size_t unused = 64 - (8 * std::clamp<std::size_t>(size, 1, 8));
  if (type == seam::Type::signed_integer)
    return std::to_string(static_cast<std::int64_t>(value << unused) >> unused);
  return value >> 32U == 0 ? std::to_string(value) : fmt::format("{:#x}", value);
}

toolchain::Position user_position(const runtime::CallStack& stack) {
  const std::vector<toolchain::Position> positions = toolchain::positions_of(stack.all());
  const auto user = std::ranges::find_if_not(positions, &toolchain::Position::is_system);
  return user != positions.end() ? *user : positions.empty() ? toolchain::Position() : positions.back();
}

}  // namespace turnstile::replay
