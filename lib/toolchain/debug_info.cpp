#include "toolchain/debug_info.hpp"

#include <cxxabi.h>
#include <dlfcn.h>
#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <memory>
#include <span>
#include <string_view>

namespace turnstile::toolchain {
namespace {

Dwfl_Module* debug_module_at(std::uintptr_t address) {
  // Only what is in the file itself: the standard callback may ask a server for more.
  static const Dwfl_Callbacks callbacks{.find_elf = dwfl_linux_proc_find_elf,
                                        .find_debuginfo = [](auto...) { return -1; }};
  static const std::unique_ptr<Dwfl, decltype(&dwfl_end)> session(dwfl_begin(&callbacks), dwfl_end);
  static bool reported = false;
  if (Dwfl_Module* module = reported ? dwfl_addrmodule(session.get(), address) : nullptr) {
    Dwarf_Addr end = 0;
    dwfl_module_info(module, nullptr, nullptr, &end, nullptr, nullptr, nullptr, nullptr);
    if (address < end) return module;
  }
  dwfl_report_begin(session.get());
  dwfl_linux_proc_report(session.get(), getpid());
  dwfl_report_end(session.get(), nullptr, nullptr);
  reported = true;
  return dwfl_addrmodule(session.get(), address);
}

bool is_library_file(std::string_view file) {
  for (const char* part : {"turnstile/detail/", "turnstile/var.hpp", "turnstile/hints.hpp",
                           "turnstile/turnstile.hpp", "include/c++/"}) {
    if (file.find(part) != std::string_view::npos) return true;
  }
  return file.empty();
}

/// Walks the units, since Clang emits no index of address ranges.
Dwarf_Die* unit_at(Dwfl_Module* module, std::uintptr_t instruction, Dwarf_Addr& bias) {
  Dwarf_Die* unit = nullptr;
  while ((unit = dwfl_module_nextcu(module, unit, &bias)) != nullptr &&
         dwarf_haspc(unit, instruction - bias) <= 0) {
  }
  return unit;
}

std::uint32_t attribute(Dwarf_Die& die, unsigned name) {
  Dwarf_Attribute storage;
  Dwarf_Word value = 0;
  dwarf_formudata(dwarf_attr(&die, name, &storage), &value);
  return static_cast<std::uint32_t>(value);
}

/// Replaces a position in library code by the place from which that code was inlined, outwards.
void climb_out(Dwarf_Die parent, Dwarf_Addr address, Dwarf_Files* files, Position& position) {
  Dwarf_Die die;
  for (int status = dwarf_child(&parent, &die); status == 0; status = dwarf_siblingof(&die, &die)) {
    const bool holds = dwarf_haspc(&die, address) > 0;
    if (holds || dwarf_tag(&die) == DW_TAG_namespace) climb_out(die, address, files, position);
    if (!holds || dwarf_tag(&die) != DW_TAG_inlined_subroutine || !is_library_file(position.file)) continue;
    const char* file = dwarf_filesrc(files, attribute(die, DW_AT_call_file), nullptr, nullptr);
    position.file = file == nullptr ? "" : file;
    position.line = attribute(die, DW_AT_call_line);
    position.column = attribute(die, DW_AT_call_column);
  }
}

}  // namespace

std::optional<Position> position_of(std::uintptr_t instruction) {
  Dwfl_Module* module = debug_module_at(instruction);
  Dwarf_Addr bias = 0;
  Dwarf_Die* unit = module == nullptr ? nullptr : unit_at(module, instruction, bias);
  Dwarf_Line* row = unit == nullptr ? nullptr : dwarf_getsrc_die(unit, instruction - bias);
  const char* file = row == nullptr ? nullptr : dwarf_linesrc(row, nullptr, nullptr);
  Dwarf_Files* files = nullptr;
  if (file == nullptr || dwarf_getsrcfiles(unit, &files, nullptr) != 0) return std::nullopt;
  int line = 0;
  int column = 0;
  dwarf_lineno(row, &line);
  dwarf_linecol(row, &column);
  const std::string_view path = file;
  Position position{file, static_cast<std::uint32_t>(line), static_cast<std::uint32_t>(column),
                    path.ends_with("/atomic_base.h") || path.ends_with("/atomic")};
  climb_out(*unit, instruction - bias, files, position);
  if (is_library_file(position.file)) return std::nullopt;
  position.file = std::filesystem::path(position.file).lexically_normal();
  return position;
}

std::string symbol_at(std::uintptr_t address) {
  // Zero-filled globals lie beyond what is mapped from the file, so the module is found by its base.
  Dl_info loaded{};
  if (dladdr(reinterpret_cast<const void*>(address), &loaded) == 0) return {};
  Dwfl_Module* module = debug_module_at(reinterpret_cast<std::uintptr_t>(loaded.dli_fbase));
  GElf_Off offset = 0;
  GElf_Sym symbol{};
  const char* name = module == nullptr
                         ? nullptr
                         : dwfl_module_addrinfo(module, address, &offset, &symbol, nullptr, nullptr, nullptr);
  if (name == nullptr || offset >= symbol.st_size) return {};
  return offset == 0 ? demangle(name) : fmt::format("{}+{}", demangle(name), offset);
}

std::string demangle(const char* name) {
  const std::unique_ptr<char, decltype(&std::free)> plain(
      abi::__cxa_demangle(name, nullptr, nullptr, nullptr), std::free);
  // A plain name such as `i` would pass for the code of a built-in type.
  std::string text = plain && std::string_view(name).find_first_of("_N0123456789S") == 0 ? plain.get() : name;
  constexpr std::string_view unnamed = "(anonymous namespace)::";
  for (std::size_t at = 0; (at = text.find(unnamed)) != std::string::npos;) text.erase(at, unnamed.size());
  return text;
}

}  // namespace turnstile::toolchain
