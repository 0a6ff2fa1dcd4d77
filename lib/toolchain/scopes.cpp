#include "toolchain/scopes.hpp"

#include "toolchain/frame_map.hpp"

namespace turnstile::toolchain {
namespace {

constexpr std::size_t every_block = ~std::size_t{0};

/// The block whose destructors frame `i` may be calling from outside it: that of the variable that it passes
/// on.
std::size_t block_being_left(std::span<const Frame> frames, std::size_t i, std::uintptr_t argument) {
  const FrameMap& map = frame_map_at(frames[i].instruction);
  if (!map.has_late_destructors || map.blocks.size() == 1) return 0;
  if (map.is_in_inlined_destructor) return every_block;
  const FrameMap* const callee = i > 0 ? &frame_map_at(frames[i - 1].instruction) : nullptr;
  if (callee != nullptr && !callee->first_parameter) return 0;
  if (callee != nullptr)
    argument =
        *reinterpret_cast<const std::uintptr_t*>(callee->first_parameter->address(frames[i - 1]) / 8 * 8);
  for (const FrameMap::Object& variable : map.variables) {
    if (variable.bytes(frames[i]).contains(argument)) return variable.block;
  }
  return callee != nullptr && callee->is_destructor ? every_block : 0;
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
    const FrameMap& map = frame_map_at(frame.instruction);
    if (map.is_sealed) continue;
    living.add({frame.stack_pointer, frame.top});
    for (const FrameMap::Object& temporary : map.dead_temporaries) living.remove(temporary.bytes(frame));
    const std::size_t left = block_being_left(frames, i, argument);
    for (const FrameMap::Object& variable : map.variables) {
      const FrameMap::Block& block = map.blocks[variable.block];
      if (!block.is_under_way && left != every_block && (left < variable.block || left >= block.end))
        living.remove(variable.bytes(frame));
      if (variable.bytes(frame).end > frame.top) living.add(variable.bytes(frame));
    }
  }
  return living;
}

bool has_unknown_variables(const Frame& frame) { return frame_map_at(frame.instruction).is_partial; }

RangeSet passed_bytes(const Frame& frame) {
  RangeSet passed;
  for (const FrameMap::Object& variable : frame_map_at(frame.instruction).variables) {
    if (variable.bytes(frame).end > frame.top) passed.add(variable.bytes(frame));
  }
  return passed;
}

std::uintptr_t end_of_scope(std::span<const Frame> frames, std::uintptr_t address) {
  for (const Frame& frame : frames) {
    for (const FrameMap::Object& variable : frame_map_at(frame.instruction).variables) {
      if (variable.bytes(frame).contains(address)) return variable.instruction;
    }
    if (Range{frame.stack_pointer, frame.top}.contains(address)) return frame.instruction;
  }
  return 0;
}

}  // namespace turnstile::toolchain
