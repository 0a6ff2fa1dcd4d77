#include "runtime/imports.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <utility>

#include "runtime/library/described.hpp"
#include "runtime/library/hooks.hpp"
#include "support/error.hpp"
#include "support/names.hpp"
#include "toolchain/debug_info.hpp"

namespace turnstile::runtime {
namespace {

const Hooks& modelled_calls() {
  static const Hooks hooks = [] {
    Hooks all;
    // The same in every process of a search, and as on Linux it is the first thread's id.
    all.add({{"getpid", +[] { return 1; }}});
    for (const auto add : {add_allocation, add_bytes, add_clocks, add_containers, add_errors, add_exceptions,
                           add_locks, add_malloc, add_operators, add_printing, add_streams, add_process,
                           add_queues, add_signalling, add_threads})
      add(all);
    return all;
  }();
  return hooks;
}

const Descriptions& described_calls() {
  static const Descriptions calls = [] {
    Descriptions all;
    for (const auto add : {describe_errors, describe_exceptions, describe_pure_calls}) add(all);
    return all;
  }();
  return calls;
}

/// It is one of the runtime's own entries, which keep the journal.
bool is_runtime_entry(const void* function) {
  static const Range code = toolchain::module_at(dlsym(RTLD_DEFAULT, "__turnstile_access")).code;
  return code.contains(address_of(function));
}

/// The function itself if it may be called as it is; null if it is refused.
void* stand_in(const toolchain::Import& entry, bool is_instrumented) {
  if (void* hook = modelled_calls().find(entry.name)) return hook;
  if (const auto found = described_calls().find(entry.name); found != described_calls().end())
    return described_hook(*entry.slot, found->second);
  // Where nothing is instrumented, page protection watches the library's strings like all other code.
  const bool is_watched = !is_instrumented && (entry.name.starts_with("_ZNSt7__cxx1112basic_string") ||
                                               entry.name.starts_with("_ZNKSt7__cxx1112basic_string"));
  return is_watched || is_runtime_entry(*entry.slot) ? *entry.slot : nullptr;
}

/// The program's accesses to a library's variable are recorded like any others. But a variable may hold
/// pointers to functions, through which a call would pass by the import table.
bool may_be_used(const toolchain::Import& variable) {
  constexpr auto known =
      spelled("stdin", "stdout", "stderr", "_ZSt3cin", "_ZSt4cout", "_ZSt4cerr", "_ZSt4clog", "environ",
              "__environ", "program_invocation_name", "program_invocation_short_name",
              "__libc_single_threaded", "__stack_chk_guard", "__ubsan_vptr_type_cache",
              // The program's own classes override all that these tables hold.
              "_ZTVNSt6thread6_StateE", "_ZTVNSt13__future_base12_Result_baseE");
  const std::string_view name = variable.name;
  // Every std::type_info is a constant, whose virtual functions serve only opaque calls and dynamic_cast.
  if (std::ranges::count(known, name) != 0 || name.starts_with("_ZTI") ||
      name.starts_with("_ZTVN10__cxxabiv1"))
    return true;
  if (name.starts_with("_ZTV")) {
    const std::string_view type = name.substr(4);
    return is_error_class(type.starts_with('N') ? type.substr(1, type.size() - 2) : type);
  }
  // What is never written, not even by the loader, holds no pointer.
  const toolchain::Module owner = toolchain::module_at(*variable.slot);
  return !owner.data.contains(address_of(*variable.slot)) &&
         !owner.constants.contains(address_of(*variable.slot));
}

std::string_view advice_on(std::string_view function) {
  const auto mentions = [&](auto... parts) {
    return (... || (function.find(parts) != std::string_view::npos));
  };
  if (mentions("rand", "entropy"))
    return "random numbers make runs differ; use a fixed value, or a local generator with a fixed seed";
  if (mentions("basic_ios", "ios_base", "stringstream", "locale"))
    return "streams other than the standard three are not modelled; use std::to_string or snprintf";
  return "its effects cannot be seen; add the file that defines it with --source, leave the call out under "
         "TURNSTILE_CHECKING, or use --engine native";
}

bool is_sanitized(const toolchain::Module& module) {
  return module.imports_symbol("__asan_init") ||
         module.extent.contains(address_of(dlsym(RTLD_DEFAULT, "__asan_init"))) ||
         dlsym(RTLD_DEFAULT, "__tsan_create_fiber") != nullptr;
}

void unprotect(Range range) { mprotect(range.data(), range.size(), PROT_READ | PROT_WRITE); }

}  // namespace

Imports::Imports(const toolchain::Module& module, Range traps) : module_(module), traps_(traps) {
  if (is_sanitized(module)) {
    reject(
        "the subject is built with AddressSanitizer or ThreadSanitizer, which cannot follow stacks that are "
        "copied; build it without, or use the engine native");
  }
  unprotect(module.constants);
  const bool is_instrumented = module.imports_symbol("__tsan_init");
  find_own_operators([&](const std::string& name) {
    return is_instrumented ? toolchain::function_in(module, name) : nullptr;
  });
  for (std::size_t i = 0; i < module.imports.size(); ++i) {
    const toolchain::Import& entry = module.imports[i];
    // A weak symbol that nothing defines stays null, since the code tests for that.
    if (*entry.slot == nullptr && !entry.name.starts_with(toolchain::missing_prefix)) continue;
    // A test program has copies of the variables that it uses, so its table does not decide what it reaches.
    if (entry.is_variable && (module.is_program || may_be_used(entry))) continue;
    void* replacement = entry.is_variable ? nullptr : stand_in(entry, is_instrumented);
    if (replacement == nullptr) replacement = traps.data() + (i * trap_bytes()) + (trap_bytes() / 32 * 16);
    if (replacement != *entry.slot) subject_patches_.push_back({entry.slot, replacement});
  }
  // Strings and exceptions are allocated inside the C++ library.
  const toolchain::Module library = toolchain::module_at(dlsym(RTLD_DEFAULT, "__cxa_get_globals"));
  unprotect(library.constants);
  Hooks allocation;
  add_library_allocation(allocation);
  for (const toolchain::Import& entry : library.imports) {
    if (void* hook = allocation.find(entry.name)) library_patches_.push_back({entry.slot, hook});
  }
  const Redirections& virtuals = library_virtuals();
  for (void*& word : std::span(reinterpret_cast<void**>(library.constants.begin),
                               library.constants.size() / sizeof(void*))) {
    const auto found = library.code.contains(address_of(word)) ? virtuals.find(word) : virtuals.end();
    if (found != virtuals.end()) library_patches_.push_back({&word, found->second});
  }
  swap_all(library_patches_);
}

Imports::~Imports() {
  redirect(false);
  swap_all(library_patches_);
}

void Imports::redirect(bool on) {
  if (std::exchange(redirected_, on) != on) swap_all(subject_patches_);
}

void Imports::swap_all(std::vector<Patch>& patches) {
  for (Patch& patch : patches) std::swap(*patch.slot, patch.other);
}

std::string Imports::refusal(std::uintptr_t trap) const {
  const toolchain::Import& entry =
      module_.imports.at(std::min((trap - traps_.begin) / trap_bytes(), module_.imports.size() - 1));
  const bool is_missing = entry.name.starts_with(toolchain::missing_prefix);
  const std::string name = toolchain::demangle(
      std::string(entry.name.substr(is_missing ? toolchain::missing_prefix.size() : 0)).c_str());
  if (is_missing)
    return fmt::format("the code calls {}, which is not defined; add the file that defines it with --source",
                       name);
  return fmt::format("the code {} {}: {}", entry.is_variable ? "uses" : "calls", name, advice_on(name));
}

}  // namespace turnstile::runtime
