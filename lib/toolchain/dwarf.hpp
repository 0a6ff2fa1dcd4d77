// The little that this layer's files share of libdw.
#pragma once

#include <dwarf.h>
#include <elfutils/libdwfl.h>

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "toolchain/variables.hpp"

namespace turnstile::toolchain {

/// The module whose code or data holds `address`.
Dwfl_Module* debug_module_at(std::uintptr_t address);

struct Scopes {
  Dwfl_Module* module = nullptr;
  Dwarf_Die unit{};
  Dwarf_Addr address = 0;       // As the debug information counts.
  std::vector<Dwarf_Die> dies;  // The function, then each block or inlined call within it. Empty if unknown.
};
Scopes scopes_at(std::uintptr_t instruction);

std::optional<Dwarf_Word> number_of(Dwarf_Die die, unsigned attribute);
std::string name_of_die(Dwarf_Die die);

using MaybeDie = std::optional<Dwarf_Die>;
/// Without qualifiers and aliases.
MaybeDie type_of(Dwarf_Die die);
std::size_t size_of(MaybeDie type);
std::span<const Dwarf_Op> location_of(Dwarf_Die die, unsigned attribute, Dwarf_Addr address);

/// A place in a frame.
struct Slot {
  bool is_from_stack_pointer = false;
  std::uintptr_t offset = 0;

  [[nodiscard]] std::uintptr_t address(const Frame& frame) const {
    return (is_from_stack_pointer ? frame.stack_pointer : frame.pointer) + offset;
  }
};
/// Nothing if the variable is elsewhere.
std::optional<Slot> slot_of(Dwarf_Die variable, const Scopes& where);

template <class Visit>
void for_each_child(Dwarf_Die parent, Visit visit) {
  Dwarf_Die die;
  for (int status = dwarf_child(&parent, &die); status == 0; status = dwarf_siblingof(&die, &die)) visit(die);
}

/// Every entry below `parent`, without entering those for which `visit` returns false.
template <class Visit>
void for_each_descendant(Dwarf_Die parent, const Visit& visit) {
  for_each_child(parent, [&](Dwarf_Die& die) {
    if (visit(die)) for_each_descendant(die, visit);
  });
}

}  // namespace turnstile::toolchain
