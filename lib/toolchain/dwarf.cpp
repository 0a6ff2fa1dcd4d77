#include "toolchain/dwarf.hpp"

#include <dlfcn.h>
#include <link.h>

#include <array>
#include <cstdlib>
#include <map>
#include <memory>

namespace turnstile::toolchain {
namespace {

struct Function {
  Dwarf_Addr end = 0;
  Dwarf_Die unit{};
  Dwarf_Die die{};
};

/// By start. Made by walking the units, since Clang emits no index of address ranges.
const std::map<Dwarf_Addr, Function>& functions_of(Dwfl_Module* module, Dwarf_Addr address) {
  static std::map<Dwfl_Module*, std::map<Dwarf_Addr, Function>> modules;
  std::map<Dwarf_Addr, Function>& functions = modules[module];
  if (const auto next = functions.upper_bound(address);
      next != functions.begin() && address < std::prev(next)->second.end)
    return functions;
  Dwarf_Addr bias = 0;
  for (Dwarf_Die* unit = nullptr; (unit = dwfl_module_nextcu(module, unit, &bias)) != nullptr;) {
    if (dwarf_haspc(unit, address) <= 0) continue;
    for_each_descendant(*unit, [&](Dwarf_Die& die) {
      const int tag = dwarf_tag(&die);
      Dwarf_Addr base = 0;
      Dwarf_Addr begin = 0;
      Dwarf_Addr end = 0;
      for (std::ptrdiff_t at = 0;
           tag == DW_TAG_subprogram && (at = dwarf_ranges(&die, at, &base, &begin, &end)) > 0;)
        functions.try_emplace(begin, Function{end, *unit, die});
      return tag != DW_TAG_inlined_subroutine && dwarf_hasattr(&die, DW_AT_declaration) == 0;
    });
  }
  return functions;
}

#if defined(__x86_64__)
constexpr int frame_register = 6;
constexpr int stack_register = 7;

std::optional<Slot> caller_stack(const Scopes& /*where*/) { return Slot{false, 2 * sizeof(void*)}; }
#else
constexpr int frame_register = 29;
constexpr int stack_register = -1;  // Frame records do not tell where the stack pointer is.

/// The frame pointer points to where its own earlier value is saved.
std::optional<Slot> caller_stack(const Scopes& where) {
  Dwarf_Addr bias = 0;
  Dwarf_Frame* found = nullptr;
  if (dwarf_cfi_addrframe(dwfl_module_eh_cfi(where.module, &bias), where.address, &found) != 0)
    return std::nullopt;
  const std::unique_ptr<Dwarf_Frame, decltype(&std::free)> frame(found, std::free);
  std::array<Dwarf_Op, 3> storage{};
  Dwarf_Op* rule = nullptr;
  std::size_t count = 0;
  if (dwarf_frame_register(found, frame_register, storage.data(), &rule, &count) != 0 || count != 2)
    return std::nullopt;
  return Slot{false, -rule[1].number};
}
#endif

std::optional<Slot> evaluate(const Dwarf_Op& operation, const Scopes& where, bool is_frame_base) {
  if (operation.atom == DW_OP_call_frame_cfa) return caller_stack(where);
  for (const int number : {frame_register, stack_register}) {
    if (number < 0) continue;
    if (operation.atom == DW_OP_reg0 + number && is_frame_base) return Slot{number == stack_register, 0};
    if (operation.atom == DW_OP_breg0 + number) return Slot{number == stack_register, operation.number};
  }
  return std::nullopt;
}

}  // namespace

Dwfl_Module* debug_module_at(std::uintptr_t address) {
  // Only what is in the file itself: the standard callback may ask a server for more.
  static const Dwfl_Callbacks callbacks{.find_elf = dwfl_linux_proc_find_elf,
                                        .find_debuginfo = [](auto...) { return -1; }};
  using Session = std::unique_ptr<Dwfl, decltype(&dwfl_end)>;
  static std::map<void*, std::pair<Session, Dwfl_Module*>> modules;
  Dl_info loaded{};
  link_map* map = nullptr;
  if (dladdr1(reinterpret_cast<const void*>(address), &loaded, reinterpret_cast<void**>(&map),
              RTLD_DL_LINKMAP) == 0)
    return nullptr;
  if (const auto known = modules.find(loaded.dli_fbase); known != modules.end()) return known->second.second;
  Session session(dwfl_begin(&callbacks), dwfl_end);
  const char* file = *map->l_name == '\0' ? "/proc/self/exe" : map->l_name;
  Dwfl_Module* module = dwfl_report_elf(session.get(), file, file, -1, map->l_addr, true);
  dwfl_report_end(session.get(), nullptr, nullptr);
  return modules.try_emplace(loaded.dli_fbase, std::move(session), module).first->second.second;
}

Scopes scopes_at(std::uintptr_t instruction) {
  Dwfl_Module* module = debug_module_at(instruction);
  Dwarf_Addr bias = 0;
  if (module == nullptr || dwfl_module_getdwarf(module, &bias) == nullptr) return {};
  Scopes scopes{.module = module, .address = instruction - bias};
  const auto& functions = functions_of(module, scopes.address);
  const auto next = functions.upper_bound(scopes.address);
  if (next == functions.begin() || scopes.address >= std::prev(next)->second.end) return {};
  scopes.unit = std::prev(next)->second.unit;
  scopes.dies = {std::prev(next)->second.die};
  for_each_descendant(scopes.dies[0], [&](Dwarf_Die& die) {
    const bool holds = dwarf_tag(&die) != DW_TAG_subprogram && dwarf_haspc(&die, scopes.address) > 0;
    if (holds) scopes.dies.push_back(die);
    return holds;
  });
  return scopes;
}

std::optional<Dwarf_Word> number_of(Dwarf_Die die, unsigned attribute) {
  Dwarf_Attribute storage;
  Dwarf_Word value = 0;
  return dwarf_formudata(dwarf_attr_integrate(&die, attribute, &storage), &value) == 0 ? std::optional(value)
                                                                                       : std::nullopt;
}

MaybeDie type_of(Dwarf_Die die) {
  Dwarf_Attribute storage;
  Dwarf_Die type;
  if (dwarf_formref_die(dwarf_attr_integrate(&die, DW_AT_type, &storage), &type) == nullptr ||
      dwarf_peel_type(&type, &type) != 0)
    return std::nullopt;
  return type;
}

std::size_t size_of(MaybeDie type) {
  Dwarf_Word size = 0;
  return type && dwarf_aggregate_size(&*type, &size) == 0 ? size : 0;
}

std::span<const Dwarf_Op> location_of(Dwarf_Die die, unsigned attribute, Dwarf_Addr address) {
  Dwarf_Attribute storage;
  Dwarf_Op* operations = nullptr;
  std::size_t count = 0;
  if (dwarf_attr(&die, attribute, &storage) == nullptr ||
      dwarf_getlocation_addr(&storage, address, &operations, &count, 1) != 1)
    return {};
  return {operations, count};
}

std::optional<Slot> slot_of(Dwarf_Die variable, const Scopes& where) {
  const std::span<const Dwarf_Op> location = location_of(variable, DW_AT_location, where.address);
  // A structured binding may be a member of the object that it names.
  const bool is_member = location.size() == 2 && location[1].atom == DW_OP_plus_uconst;
  if (location.size() != 1 && !is_member) return std::nullopt;
  const bool is_based = location[0].atom == DW_OP_fbreg;
  const std::span<const Dwarf_Op> base =
      is_based ? location_of(where.dies[0], DW_AT_frame_base, where.address) : location.first(1);
  std::optional<Slot> slot = base.size() == 1 ? evaluate(base[0], where, is_based) : std::nullopt;
  if (slot) slot->offset += (is_based ? location[0].number : 0) + (is_member ? location[1].number : 0);
  return slot;
}

std::string name_of_die(Dwarf_Die die) {
  const char* name = dwarf_diename(&die);
  return name == nullptr ? "" : name;
}

}  // namespace turnstile::toolchain
