#include "toolchain/module.hpp"

#include <dlfcn.h>
#include <link.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <span>

#include "support/error.hpp"

namespace turnstile::toolchain {
namespace {

std::uintptr_t page_floor(std::uintptr_t address) {
  return address - (address % static_cast<std::uintptr_t>(getpagesize()));
}
std::uintptr_t page_ceiling(std::uintptr_t address) {
  return page_floor(address + static_cast<std::uintptr_t>(getpagesize()) - 1);
}

bool fills_import_table(const Elf64_Rela& relocation) {
  const auto type = ELF64_R_TYPE(relocation.r_info);
#if defined(__x86_64__)
  return type == R_X86_64_JUMP_SLOT || type == R_X86_64_GLOB_DAT || type == R_X86_64_64;
#else
  return type == R_AARCH64_JUMP_SLOT || type == R_AARCH64_GLOB_DAT || type == R_AARCH64_ABS64;
#endif
}

std::vector<Import> imports_of(std::uintptr_t base, const Elf64_Dyn* dynamic) {
  const auto entry = [&](Elf64_Sxword tag) -> std::uintptr_t {
    for (const Elf64_Dyn* at = dynamic; at->d_tag != DT_NULL; ++at) {
      if (at->d_tag == tag) return at->d_un.d_val;
    }
    return 0;
  };
  const auto* symbols = reinterpret_cast<const Elf64_Sym*>(entry(DT_SYMTAB));
  const auto* names = reinterpret_cast<const char*>(entry(DT_STRTAB));
  std::vector<Import> imports;
  for (const auto& [table, size] : {std::pair{DT_RELA, DT_RELASZ}, {DT_JMPREL, DT_PLTRELSZ}}) {
    for (const Elf64_Rela& relocation :
         std::span(reinterpret_cast<const Elf64_Rela*>(entry(table)), entry(size) / sizeof(Elf64_Rela))) {
      if (!fills_import_table(relocation)) continue;
      const Elf64_Sym& symbol = symbols[ELF64_R_SYM(relocation.r_info)];
      const std::string_view name = names + symbol.st_name;
      // The C++ library defines new and delete, but calls those of a program that has replaced them.
      const bool is_replaceable = name.starts_with("_Znw") || name.starts_with("_Zdl");
      if (!name.empty() && (symbol.st_shndx == SHN_UNDEF || is_replaceable)) {
        imports.push_back({name, reinterpret_cast<void**>(base + relocation.r_offset),
                           ELF64_ST_TYPE(symbol.st_info) == STT_OBJECT});
      }
    }
  }
  return imports;
}

Module describe_module(const dl_phdr_info& info) {
  Module module{.is_program = *info.dlpi_name == '\0', .extent = {~std::uintptr_t{0}, 0}};
  for (const Elf64_Phdr& segment : std::span(info.dlpi_phdr, info.dlpi_phnum)) {
    const Range range{info.dlpi_addr + segment.p_vaddr, info.dlpi_addr + segment.p_vaddr + segment.p_memsz};
    if (segment.p_type == PT_LOAD) {
      module.extent = {std::min(module.extent.begin, range.begin), std::max(module.extent.end, range.end)};
      if ((segment.p_flags & PF_X) != 0) module.code = range;
      if ((segment.p_flags & PF_W) == 0) continue;
      module.data = {module.data.begin == 0 ? page_floor(range.begin) : module.data.begin,
                     page_ceiling(range.end)};
    } else if (segment.p_type == PT_GNU_RELRO) {
      module.constants = {page_floor(range.begin), page_floor(range.end)};
    } else if (segment.p_type == PT_DYNAMIC) {
      module.imports = imports_of(info.dlpi_addr, reinterpret_cast<const Elf64_Dyn*>(range.begin));
    } else if (segment.p_type == PT_TLS) {
      const auto block = reinterpret_cast<std::uintptr_t>(info.dlpi_tls_data);
      module.tls_module = info.dlpi_tls_modid;
      module.tls_size = segment.p_memsz;
      module.tls_image = {range.begin, range.begin + segment.p_filesz};
      if (block != 0) module.tls_block = {block, block + segment.p_memsz};
    }
  }
  module.data.begin = std::max(module.data.begin, module.constants.end);
  return module;
}

}  // namespace

Module module_at(const void* address) {
  struct Search {
    std::uintptr_t address;
    dl_phdr_info found;
  } search{reinterpret_cast<std::uintptr_t>(address), {}};
  const auto visit = [](dl_phdr_info* info, std::size_t /*size*/, void* context) {
    Search& wanted = *static_cast<Search*>(context);
    wanted.found = *info;
    const auto holds = [&](const Elf64_Phdr& segment) {
      return segment.p_type == PT_LOAD &&
             wanted.address - info->dlpi_addr - segment.p_vaddr < segment.p_memsz;
    };
    return std::ranges::any_of(std::span(info->dlpi_phdr, info->dlpi_phnum), holds) ? 1 : 0;
  };
  if (dl_iterate_phdr(visit, &search) == 0) reject("cannot find the module that holds the subject's code");
  return describe_module(search.found);
}

void* function_in(const Module& module, const std::string& name) {
  Dl_info file{};
  if (dladdr(module.code.data(), &file) == 0) return nullptr;
  void* const handle = dlopen(module.is_program ? nullptr : file.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
  if (handle == nullptr) return nullptr;
  void* const function = dlsym(handle, name.c_str());
  dlclose(handle);
  return module.code.contains(reinterpret_cast<std::uintptr_t>(function)) ? function : nullptr;
}

std::vector<Mapping> readable_mappings() {
  std::ifstream maps("/proc/self/maps");
  if (!maps) reject("cannot read /proc/self/maps, which is needed to watch the subject's memory");
  std::vector<Mapping> mappings;
  for (std::string line; std::getline(maps, line);) {
    const std::size_t access = line.find(' ') + 1;
    if (line[access] != 'r') continue;
    mappings.push_back(
        {{std::stoull(line, nullptr, 16), std::stoull(line.substr(line.find('-') + 1), nullptr, 16)},
         line[access + 1] == 'w',
         line.substr(line.rfind(' ') + 1)});
  }
  return mappings;
}

}  // namespace turnstile::toolchain
