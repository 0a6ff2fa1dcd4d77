#include "toolchain/variables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "core/sources.hpp"
#include "toolchain/debug_info.hpp"
#include "toolchain/dwarf.hpp"

namespace turnstile::toolchain {
namespace {

bool is_record(Dwarf_Die type) {
  const int tag = dwarf_tag(&type);
  return tag == DW_TAG_structure_type || tag == DW_TAG_class_type || tag == DW_TAG_union_type;
}

/// The standard library's members, such as `_M_i`, say nothing to a user.
bool is_internal(std::string_view name) {
  return name.empty() || name.starts_with("_M_") || name.starts_with("__") || name == "cell_";
}

std::optional<seam::Type> scalar_kind(Dwarf_Die type) {
  if (dwarf_tag(&type) == DW_TAG_pointer_type || dwarf_tag(&type) == DW_TAG_reference_type)
    return seam::Type::pointer;
  if (dwarf_tag(&type) != DW_TAG_base_type) return std::nullopt;
  const Dwarf_Word encoding = number_of(type, DW_AT_encoding).value_or(0);
  if (encoding == DW_ATE_boolean) return seam::Type::boolean;
  if (encoding == DW_ATE_float) return seam::Type::floating;
  return encoding == DW_ATE_signed || encoding == DW_ATE_signed_char ? seam::Type::signed_integer
                                                                     : seam::Type::unsigned_integer;
}

std::string subscripts(Dwarf_Die array, std::size_t index) {
  std::vector<std::size_t> lengths;
  for_each_child(array, [&](Dwarf_Die& range) {
    lengths.push_back(
        number_of(range, DW_AT_count).value_or(number_of(range, DW_AT_upper_bound).value_or(0) + 1));
  });
  std::string text;
  for (; lengths.size() > 1 && lengths.back() != 0; index /= lengths.back(), lengths.pop_back())
    text.insert(0, fmt::format("[{}]", index % lengths.back()));
  return fmt::format("[{}]{}", index, text);
}

Part descend(std::string name, Dwarf_Die type, std::size_t offset, std::size_t size) {
  // Below a member of the library's, such as the inside of a mutex, subscripts of bytes say nothing either.
  for (bool is_hidden = false; size != 0 || offset != 0;) {
    MaybeDie inner;
    if (dwarf_tag(&type) == DW_TAG_array_type && size_of(type_of(type)) >= std::max<std::size_t>(size, 1)) {
      inner = type_of(type);
      if (!is_hidden || size_of(inner) > 1) name += subscripts(type, offset / size_of(inner));
      offset %= size_of(inner);
    }
    for_each_child(type, [&](Dwarf_Die& member) {
      const int tag = dwarf_tag(&member);
      if (inner || !is_record(type) || (tag != DW_TAG_member && tag != DW_TAG_inheritance) ||
          dwarf_hasattr(&member, DW_AT_declaration) != 0)
        return;
      const std::size_t start = number_of(member, DW_AT_data_member_location)
                                    .value_or(number_of(member, DW_AT_data_bit_offset).value_or(0) / 8);
      MaybeDie held = type_of(member);
      const bool is_empty =
          held && is_record(*held) && size_of(held) == 1 && tag == DW_TAG_inheritance && size_of(type) > 1;
      if (offset < start || offset - start + std::max<std::size_t>(size, 1) > size_of(held) || is_empty)
        return;
      const std::string member_name = name_of_die(member);
      const bool is_shims = member_name == "value_" && is_hidden;
      is_hidden = is_internal(member_name) && (is_hidden || !member_name.empty());
      if (!is_internal(member_name) && !is_shims) name += "." + member_name;
      offset -= start;
      inner = held;
    });
    if (!inner) break;
    type = *inner;
  }
  return {std::move(name), offset == 0 && size_of(type) == size ? scalar_kind(type) : std::nullopt,
          size_of(type)};
}

std::optional<Part> part_of(Dwarf_Die variable, std::uintptr_t start, std::uintptr_t address,
                            std::size_t size) {
  const MaybeDie type = type_of(variable);
  if (address - start >= size_of(type) || name_of_die(variable).empty()) return std::nullopt;
  return descend(name_of_die(variable), *type, address - start, size);
}

/// Variables with static or thread storage, by address or by offset, and record types by size.
struct Index {
  std::map<std::uintptr_t, Dwarf_Die> globals;
  std::map<std::uintptr_t, Dwarf_Die> thread_locals;
  std::multimap<std::size_t, Dwarf_Die> records;
};

void add_variable(Index& index, Dwarf_Die& die, Dwarf_Addr bias) {
  const std::span<const Dwarf_Op> location = location_of(die, DW_AT_location, 0);
  if (location.size() == 2 &&
      (location[1].atom == DW_OP_form_tls_address || location[1].atom == DW_OP_GNU_push_tls_address))
    index.thread_locals.try_emplace(location[0].number, die);
  if (location.size() != 1 || (location[0].atom != DW_OP_addr && location[0].atom != DW_OP_addrx)) return;
  Dwarf_Addr address = location[0].number;
  Dwarf_Attribute storage;
  Dwarf_Attribute indexed;
  if (location[0].atom == DW_OP_addrx &&
      dwarf_getlocation_attr(dwarf_attr(&die, DW_AT_location, &storage), location.data(), &indexed) == 0)
    dwarf_formaddr(&indexed, &address);
  index.globals.try_emplace(address + bias, die);
}

const Index& index_near(std::uintptr_t address) {
  static std::map<Dwfl_Module*, Index> modules;
  Dwfl_Module* module = debug_module_at(address);
  const auto [entry, is_new] = modules.try_emplace(module);
  Index& index = entry->second;
  Dwarf_Addr bias = 0;
  for (Dwarf_Die* unit = nullptr;
       is_new && module != nullptr && (unit = dwfl_module_nextcu(module, unit, &bias)) != nullptr;) {
    for_each_descendant(*unit, [&](Dwarf_Die& die) {
      if (dwarf_tag(&die) == DW_TAG_variable) add_variable(index, die, bias);
      if (is_record(die) && size_of(die) != 0) index.records.emplace(size_of(die), die);
      return dwarf_tag(&die) != DW_TAG_inlined_subroutine;
    });
  }
  return index;
}

std::optional<Part> part_among(const std::map<std::uintptr_t, Dwarf_Die>& variables, std::uintptr_t address,
                               std::size_t size) {
  const auto next = variables.upper_bound(address);
  return next == variables.begin() ? std::nullopt
                                   : part_of(std::prev(next)->second, std::prev(next)->first, address, size);
}

std::string short_name(Dwarf_Die type) {
  const std::string name = name_of_die(type);
  return name.substr(0, name.find('<'));
}

/// The types that the variables, results and template arguments of a scope are, or point to.
void add_mentioned(Dwarf_Die scope, std::vector<Dwarf_Die>& types) {
  const auto add = [&](Dwarf_Die& die) {
    MaybeDie type = type_of(die);
    const bool is_pointer = type && dwarf_tag(&*type) == DW_TAG_pointer_type;
    if (is_pointer) type = type_of(*type);
    if (type && (is_pointer || dwarf_tag(&die) == DW_TAG_template_type_parameter) &&
        name_of_die(die) != "this")
      types.push_back(*type);
  };
  add(scope);
  for_each_child(scope, add);
  Dwarf_Attribute storage;
  Dwarf_Die origin;
  if (dwarf_formref_die(dwarf_attr(&scope, DW_AT_abstract_origin, &storage), &origin) != nullptr)
    for_each_child(origin, add);
}

}  // namespace

std::optional<Part> global_part(std::uintptr_t address, std::size_t size) {
  return part_among(index_near(address).globals, address, size);
}

std::optional<Part> thread_local_part(std::uintptr_t code, std::size_t offset, std::size_t size) {
  return part_among(index_near(code).thread_locals, offset, size);
}

std::optional<Part> local_part(std::span<const Frame> frames, std::uintptr_t address, std::size_t size) {
  std::optional<Part> found;
  for (std::size_t i = 0; i < frames.size() && !found; ++i) {
    const Scopes scopes = scopes_at(frames[i].instruction);
    const auto look_at = [&](Dwarf_Die& variable) {
      const std::optional<Slot> slot = found ? std::nullopt : slot_of(variable, scopes);
      if (slot) found = part_of(variable, slot->address(frames[i]), address, size);
      return !found && dwarf_tag(&variable) == DW_TAG_lexical_block;
    };
    for (const Dwarf_Die& scope : scopes.dies) for_each_child(scope, look_at);
    // It may belong to a block that has ended.
    if (!scopes.dies.empty()) for_each_descendant(scopes.dies[0], look_at);
  }
  return found;
}

std::optional<BlockPart> block_part(std::span<const std::uintptr_t> allocation, std::size_t block_size,
                                    std::size_t offset, std::size_t size) {
  if (allocation.empty()) return std::nullopt;
  std::vector<Dwarf_Die> types;
  const std::vector<Position> positions = positions_of(allocation);
  const auto user = std::ranges::find_if_not(positions, &Position::is_system);
  const std::string_view line = user == positions.end() ? "" : source_line(user->file, user->line);
  for (auto [record, end] = index_near(allocation[0]).records.equal_range(block_size); record != end;
       ++record) {
    const std::string name = short_name(record->second);
    const auto is_in_line = [&](const char* before) {
      return line.find(before + name) != std::string_view::npos;
    };
    if (!name.empty() && (is_in_line("new ") || is_in_line("sizeof(") || is_in_line("struct ")))
      types.push_back(record->second);
  }
  for (const std::uintptr_t instruction : allocation.first(std::min<std::size_t>(allocation.size(), 3))) {
    const Scopes scopes = scopes_at(instruction);
    for (auto scope = scopes.dies.rbegin(); scope != scopes.dies.rend(); ++scope)
      add_mentioned(*scope, types);
  }
  if (const auto whole =
          std::ranges::find_if(types, [&](Dwarf_Die type) { return size_of(type) == block_size; });
      whole != types.end()) {
    // The block of std::make_shared is known by the object in it.
    MaybeDie named = *whole;
    if (short_name(*whole) == "_Sp_counted_ptr_inplace") {
      bool is_first = true;
      for_each_child(*whole, [&](Dwarf_Die& die) {
        if (dwarf_tag(&die) == DW_TAG_template_type_parameter && std::exchange(is_first, false))
          named = type_of(die);
      });
      const std::size_t start = block_size - ((size_of(named) + 7) / 8 * 8);
      if (named && offset < start)
        return BlockPart{short_name(*named),
                         {offset == 8 && size == 4 ? "'s count of owners" : "'s control block",
                          seam::Type::signed_integer, size}};
      if (named) return BlockPart{short_name(*named), descend("", *named, offset - start, size)};
    }
    return BlockPart{short_name(*whole), descend("", *whole, offset, size)};
  }
  const auto element = std::ranges::find_if(
      types, [&](Dwarf_Die type) { return size_of(type) > 1 && block_size % size_of(type) == 0; });
  if (element == types.end()) return std::nullopt;
  const std::size_t stride = size_of(*element);
  return BlockPart{short_name(*element),
                   descend(fmt::format("[{}]", offset / stride), *element, offset % stride, size)};
}

}  // namespace turnstile::toolchain
