#include "toolchain/scopes.hpp"

#include <unordered_map>

#include "toolchain/assembly.hpp"
#include "toolchain/dwarf.hpp"

namespace turnstile::toolchain {
namespace {

struct Block {
  std::size_t end = 0;  // The blocks within it are those that follow it, up to this one.
  bool is_under_way = false;
  std::uintptr_t last_instruction = 0;
};

struct Local {
  Slot slot;
  std::size_t size = 0;
  std::size_t block = 0;
  bool is_reference = false;

  [[nodiscard]] Range bytes(const Frame& frame) const {
    return {slot.address(frame), slot.address(frame) + size};
  }
};

/// A function's frame, as it is at one instruction.
struct FrameMap {
  bool is_sealed = false;
  std::optional<Slot> first_parameter;
  std::vector<Block> blocks;  // The function itself comes first.
  std::vector<Local> locals;
};

void add_block(FrameMap& map, Dwarf_Die scope, const Scopes& where, std::uintptr_t bias) {
  const std::size_t number = map.blocks.size();
  map.blocks.push_back({.is_under_way = dwarf_haspc(&scope, where.address) > 0});
  Dwarf_Addr base = 0;
  Dwarf_Addr begin = 0;
  Dwarf_Addr end = 0;
  if (dwarf_ranges(&scope, 0, &base, &begin, &end) > 0) map.blocks.back().last_instruction = end + bias - 1;
  for_each_child(scope, [&](Dwarf_Die& die) {
    const int tag = dwarf_tag(&die);
    if (tag == DW_TAG_lexical_block || tag == DW_TAG_inlined_subroutine) add_block(map, die, where, bias);
    const std::optional<Slot> slot =
        tag == DW_TAG_variable || tag == DW_TAG_formal_parameter ? slot_of(die, where) : std::nullopt;
    if (!slot) return;
    MaybeDie type = type_of(die);
    const int kind = type ? dwarf_tag(&*type) : 0;
    if (number == 0 && tag == DW_TAG_formal_parameter && !map.first_parameter) map.first_parameter = slot;
    map.locals.push_back({*slot, size_of(type), number,
                          kind == DW_TAG_reference_type || kind == DW_TAG_rvalue_reference_type});
  });
  map.blocks[number].end = map.blocks.size();
}

const FrameMap& map_at(std::uintptr_t instruction) {
  static std::unordered_map<std::uintptr_t, FrameMap> maps;
  const auto [entry, is_new] = maps.try_emplace(instruction);
  FrameMap& map = entry->second;
  if (!is_new) return map;
  Scopes where = scopes_at(instruction);
  Dwarf_Addr start = 0;
  if (where.dies.empty() || dwarf_lowpc(where.dies.data(), &start) != 0) return map;
  const std::uintptr_t bias = instruction - where.address;
  const auto* const function = reinterpret_cast<const void*>(start + bias);
  map.is_sealed = is_sealed(function);
  if (is_marked(function)) add_block(map, where.dies[0], where, bias);
  return map;
}

/// Clang puts the calls of a block's destructors after the block. So a block is taken to be under way while
/// the function passes on one of its variables, or the temporary that one of its references keeps alive.
std::size_t block_of_argument(const FrameMap& map, const Frame& frame, std::uintptr_t argument) {
  std::size_t block = 0;
  for (const Local& local : map.locals) {
    if (local.bytes(frame).contains(argument)) return local.block;
    if (local.is_reference && *reinterpret_cast<const std::uintptr_t*>(local.slot.address(frame)) == argument)
      block = local.block;
  }
  return block;
}

}  // namespace

Frame frame_above(std::uintptr_t record) {
  const auto* const saved = reinterpret_cast<const std::uintptr_t*>(record);
  Frame frame{saved[1] - 1, saved[0], record + (2 * sizeof(void*)), saved[0]};
#if defined(__aarch64__)
  // A function's variables lie above its frame record, so they reach up to its caller's.
  frame.top = std::max(frame.top, *reinterpret_cast<const std::uintptr_t*>(frame.pointer));
#endif
  return frame;
}

RangeSet living_bytes(std::span<const Frame> frames, std::uintptr_t argument) {
  RangeSet living;
  // Outermost first, since a callee's parameters may lie in its caller's frame.
  for (std::size_t i = frames.size(); i-- > 0;) {
    const Frame& frame = frames[i];
    const FrameMap& map = map_at(frame.instruction);
    if (map.is_sealed) continue;
    living.add({frame.stack_pointer, frame.top});
    std::size_t passed = 0;
    if (map.blocks.size() > 1 && i == 0) passed = block_of_argument(map, frame, argument);
    if (map.blocks.size() > 1 && i > 0) {
      if (const std::optional<Slot>& slot = map_at(frames[i - 1].instruction).first_parameter)
        passed = block_of_argument(
            map, frame, *reinterpret_cast<const std::uintptr_t*>(slot->address(frames[i - 1]) / 8 * 8));
    }
    const auto is_alive = [&](const Local& local) {
      const Block& block = map.blocks[local.block];
      return block.is_under_way || (local.block <= passed && passed < block.end);
    };
    for (const Local& local : map.locals) {
      if (!is_alive(local)) living.remove(local.bytes(frame));
    }
    for (const Local& local : map.locals) {
      if (local.bytes(frame).end > frame.top) living.add(local.bytes(frame));
    }
  }
  return living;
}

RangeSet passed_bytes(const Frame& frame) {
  RangeSet passed;
  for (const Local& local : map_at(frame.instruction).locals) {
    if (local.bytes(frame).end > frame.top) passed.add(local.bytes(frame));
  }
  return passed;
}

std::uintptr_t end_of_scope(std::span<const Frame> frames, std::uintptr_t address) {
  for (const Frame& frame : frames) {
    const FrameMap& map = map_at(frame.instruction);
    for (const Local& local : map.locals) {
      if (local.bytes(frame).contains(address)) return map.blocks[local.block].last_instruction;
    }
  }
  return 0;
}

}  // namespace turnstile::toolchain
