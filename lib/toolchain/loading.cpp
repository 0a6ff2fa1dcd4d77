#include "toolchain/loading.hpp"

#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <span>

#include "support/error.hpp"
#include "support/files.hpp"

namespace turnstile::toolchain {
namespace {

/// Added to the tags of the arrays of initialisers and finalisers; the loader ignores tags that it does not
/// know.
constexpr Elf64_Sxword deferred = DT_LOOS + 0x7400;

using Entry = int (*)(int, char**, char**);

struct Loaded {
  std::string name;
  std::span<const Entry> initialisers;
  std::span<void (*const)()> finalisers;
  Entry main = nullptr;
  seam::Subject program;
  const seam::Subject* subjects = nullptr;
};

template <class Function>
std::span<const Function> deferred_array(const link_map& map, Elf64_Sxword tag, Elf64_Sxword size_tag) {
  std::uintptr_t address = 0;
  std::size_t bytes = 0;
  for (const Elf64_Dyn* entry = map.l_ld; entry->d_tag != DT_NULL; ++entry) {
    if (entry->d_tag == deferred + tag) address = map.l_addr + entry->d_un.d_ptr;
    if (entry->d_tag == deferred + size_tag) bytes = entry->d_un.d_val;
  }
  return {reinterpret_cast<const Function*>(address), bytes / sizeof(Function)};
}

// These two stay on a fiber's stack while it is copied.
[[gnu::no_sanitize_address]] int run_main(void* context) {
  const Loaded& loaded = *static_cast<const Loaded*>(context);
  static std::array<char, 8> name{"program"};
  static std::array<char*, 2> arguments{name.data(), nullptr};
  for (const Entry initialiser : loaded.initialisers) initialiser(1, arguments.data(), &arguments[1]);
  return loaded.main(1, arguments.data(), &arguments[1]);
}

[[gnu::no_sanitize_address]] void run_finalisers(void* context) {
  const auto finalisers = static_cast<const Loaded*>(context)->finalisers;
  for (auto finaliser = finalisers.rbegin(); finaliser != finalisers.rend(); ++finaliser) (*finaliser)();
}

std::string library_bytes(const std::filesystem::path& library) {
  std::string bytes = read_bytes(library).value_or("");
  if (bytes.size() < sizeof(Elf64_Ehdr) || !bytes.starts_with(ELFMAG))
    reject("the compiler did not produce a library; set CXX to GCC or Clang");
  return bytes;
}

}  // namespace

void refuse_shared_thread_locals(const std::filesystem::path& library, const std::string& source) {
#if defined(__x86_64__)
  constexpr std::array<Elf64_Xword, 3> direct{R_X86_64_TPOFF64, R_X86_64_TPOFF32, R_X86_64_TLSDESC};
#else
  constexpr std::array<Elf64_Xword, 2> direct{R_AARCH64_TLS_TPREL, R_AARCH64_TLSDESC};
#endif
  const std::string bytes = library_bytes(library);
  const auto* header = reinterpret_cast<const Elf64_Ehdr*>(bytes.data());
  for (const Elf64_Shdr& section :
       std::span(reinterpret_cast<const Elf64_Shdr*>(&bytes[header->e_shoff]), header->e_shnum)) {
    if (section.sh_type != SHT_RELA) continue;
    for (const Elf64_Rela& relocation :
         std::span(reinterpret_cast<const Elf64_Rela*>(&bytes[section.sh_offset]),
                   section.sh_size / sizeof(Elf64_Rela))) {
      if (std::ranges::count(direct, ELF64_R_TYPE(relocation.r_info)) == 0) continue;
      reject(
          "{}: it reaches a thread_local without __tls_get_addr, so all threads would share one copy; use a "
          "compiler that takes -ftls-model=global-dynamic and the traditional -mtls-dialect",
          source);
    }
  }
}

void defer_initialisers(const std::filesystem::path& library) {
  std::string bytes = library_bytes(library);
  const auto* header = reinterpret_cast<const Elf64_Ehdr*>(bytes.data());
  for (const Elf64_Phdr& segment :
       std::span(reinterpret_cast<const Elf64_Phdr*>(&bytes[header->e_phoff]), header->e_phnum)) {
    if (segment.p_type != PT_DYNAMIC) continue;
    for (auto* entry = reinterpret_cast<Elf64_Dyn*>(&bytes[segment.p_offset]); entry->d_tag != DT_NULL;
         ++entry) {
      if (entry->d_tag >= DT_INIT_ARRAY && entry->d_tag <= DT_FINI_ARRAYSZ) entry->d_tag += deferred;
    }
  }
  write_atomically(library, bytes);
}

const seam::Subject* load_library(const std::string& library, const std::string& name,
                                  const std::string& file) {
  static std::map<std::string, Loaded> all;
  const auto [entry, is_new] = all.try_emplace(library);
  Loaded& loaded = entry->second;
  if (!is_new) return loaded.subjects;

  void* const handle = dlopen(library.c_str(), RTLD_NOW | RTLD_LOCAL);
  link_map* map = nullptr;
  if (handle == nullptr || dlinfo(handle, RTLD_DI_LINKMAP, static_cast<void*>(&map)) != 0)
    reject("{}; if the cache is damaged, delete it", dlerror());
  loaded.initialisers = deferred_array<Entry>(*map, DT_INIT_ARRAY, DT_INIT_ARRAYSZ);
  loaded.finalisers = deferred_array<void (*)()>(*map, DT_FINI_ARRAY, DT_FINI_ARRAYSZ);
  if (dlsym(handle, "turnstile_registers") != nullptr) {
    for (const Entry initialiser : loaded.initialisers) initialiser(0, nullptr, environ);
    return loaded.subjects =
               reinterpret_cast<const seam::Subject* (*)()>(dlsym(handle, "turnstile_subjects"))();
  }
  loaded.main = reinterpret_cast<Entry>(dlsym(handle, "main"));
  if (loaded.main == nullptr) return nullptr;

  static seam::Backend unused_backend = nullptr;
  auto* const backend = reinterpret_cast<seam::Backend* (*)()>(dlsym(handle, "turnstile_backend"));
  loaded.name = name + '\0' + file;
  loaded.program = {.name = loaded.name.c_str(),
                    .backend = backend == nullptr ? &unused_backend : backend(),
                    .main = run_main,
                    .finalise = run_finalisers,
                    .context = &loaded,
                    .code = reinterpret_cast<const void*>(loaded.main),
                    .file = &loaded.name[name.size() + 1]};
  return loaded.subjects = &loaded.program;
}

}  // namespace turnstile::toolchain
