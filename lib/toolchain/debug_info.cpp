#include "toolchain/debug_info.hpp"

#include <cxxabi.h>
#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <memory>
#include <string_view>
#include <unordered_map>

#include "core/sources.hpp"
#include "support/names.hpp"
#include "toolchain/dwarf.hpp"

namespace turnstile::toolchain {
namespace {

bool is_shim_file(std::string_view file) {
  const auto is_part = [&](std::string_view part) { return file.find(part) != std::string_view::npos; };
  return std::ranges::any_of(spelled("turnstile/detail/", "turnstile/model/", "turnstile/var.hpp",
                                     "turnstile/hints.hpp", "turnstile/turnstile.hpp", "turnstile/check.hpp"),
                             is_part);
}

/// Our own files are known by the names under which they are embedded.
std::string tidy_path(const char* file) {
  std::string path = std::filesystem::path(file == nullptr ? "" : file).lexically_normal();
  const std::size_t own = path.rfind("turnstile/");
  return own != std::string::npos && embedded_text(path.substr(own)) ? path.substr(own) : path;
}

std::vector<Position> look_up(std::uintptr_t instruction) {
  Scopes scopes = scopes_at(instruction);
  Dwarf_Line* row = scopes.dies.empty() ? nullptr : dwarf_getsrc_die(&scopes.unit, scopes.address);
  Dwarf_Files* files = nullptr;
  if (row == nullptr || dwarf_getsrcfiles(&scopes.unit, &files, nullptr) != 0) return {};
  int line = 0;
  int column = 0;
  dwarf_lineno(row, &line);
  dwarf_linecol(row, &column);
  std::vector<Position> positions{{tidy_path(dwarf_linesrc(row, nullptr, nullptr)),
                                   static_cast<std::uint32_t>(line), static_cast<std::uint32_t>(column)}};
  for (auto die = scopes.dies.rbegin(); die != scopes.dies.rend(); ++die) {
    if (dwarf_tag(&*die) == DW_TAG_lexical_block) continue;
    positions.back().function = name_of_die(*die);
    if (dwarf_tag(&*die) != DW_TAG_inlined_subroutine) break;
    const auto number = [&](unsigned attribute) {
      return static_cast<std::uint32_t>(number_of(*die, attribute).value_or(0));
    };
    positions.push_back({tidy_path(dwarf_filesrc(files, number(DW_AT_call_file), nullptr, nullptr)),
                         number(DW_AT_call_line), number(DW_AT_call_column)});
  }
  return positions;
}

}  // namespace

bool Position::is_system() const {
  return file.empty() || is_shim_file(file) || file.ends_with("/stdatomic.h") ||
         file.find("/c++/", file.find("/include/")) != std::string::npos;
}

bool Position::is_atomic_interface() const {
  const auto is_end = [&](std::string_view end) { return file.ends_with(end); };
  return (is_shim_file(file) && !is_end("/mutex")) ||
         std::ranges::any_of(spelled("/atomic", "/atomic_base.h", "/stdatomic.h"), is_end);
}

std::vector<Position> positions_of(std::span<const std::uintptr_t> instructions) {
  static std::unordered_map<std::uintptr_t, std::vector<Position>> known;
  std::vector<Position> all;
  for (const std::uintptr_t instruction : instructions) {
    const auto [entry, is_new] = known.try_emplace(instruction);
    if (is_new) entry->second = look_up(instruction);
    all.insert(all.end(), entry->second.begin(), entry->second.end());
  }
  return all;
}

std::vector<std::pair<Range, std::string_view>> functions_near(std::uintptr_t address) {
  Dwfl_Module* module = debug_module_at(address);
  std::vector<std::pair<Range, std::string_view>> functions;
  for (int i = 0, count = module == nullptr ? 0 : dwfl_module_getsymtab(module); i < count; ++i) {
    GElf_Sym symbol{};
    GElf_Addr start = 0;
    const char* name = dwfl_module_getsym_info(module, i, &symbol, &start, nullptr, nullptr, nullptr);
    if (name != nullptr && GELF_ST_TYPE(symbol.st_info) == STT_FUNC && symbol.st_size != 0)
      functions.emplace_back(Range{start, start + symbol.st_size}, name);
  }
  return functions;
}

std::string symbol_at(std::uintptr_t address) {
  Dwfl_Module* module = debug_module_at(address);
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
