#include "runtime/imports.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <utility>

#include "runtime/library/hooks.hpp"
#include "support/error.hpp"
#include "support/names.hpp"
#include "toolchain/debug_info.hpp"

namespace turnstile::runtime {
namespace {

bool starts_with_any(std::string_view name, std::span<const std::string_view> prefixes) {
  return std::ranges::any_of(prefixes, [&](std::string_view prefix) { return name.starts_with(prefix); });
}

/// It touches no memory that a thread could share.
bool is_pure(std::string_view name) {
  constexpr auto mathematics =
      spelled("abs", "labs", "llabs", "fabs", "sqrt", "cbrt", "pow", "exp", "exp2", "log", "log2", "log10",
              "floor", "ceil", "round", "lround", "trunc", "fmod", "fmin", "fmax", "hypot", "sin", "cos",
              "tan", "atan", "atan2", "ldexp", "nextafter", "ffs");
  constexpr auto functions =
      spelled("__stack_chk_fail", "__errno_location", "__gxx_personality_v0", "__gcc_personality_v0",
              "__popcountdi2", "__udivti3", "__umodti3", "__divti3", "__modti3", "_ZSt9terminatev",
              "__once_proxy", "__atomic_is_lock_free", "__atomic_feraiseexcept", "__cxa_pure_virtual",
              "getpagesize", "getpid", "toupper", "tolower", "isdigit", "isalpha", "isspace", "__ctype_b_loc",
              "_ZSt15future_categoryv", "_ZNSt3_V216generic_categoryEv", "_ZNSt3_V215system_categoryEv",
              "_ZNSt19_Sp_make_shared_tag5_S_eqERKSt9type_info", "_ZNSt9exceptionD2Ev");
  constexpr auto families = spelled("__tsan_", "__turnstile_", "__ubsan_", "__gcov_", "_ITM_",
                                    "__gmon_start__", "_ZNSa", "_ZNKSt5ctype");
  const std::string_view stem =
      name.substr(0, name.size() - (name.ends_with('f') || name.ends_with('l') ? 1 : 0));
  return std::ranges::count(mathematics, name) + std::ranges::count(mathematics, stem) +
                 std::ranges::count(functions, name) !=
             0 ||
         starts_with_any(name, families);
}

/// It throws, catches or makes an exception.
bool handles_exceptions(std::string_view name) {
  constexpr auto parts =
      spelled("__throw_", "exception", "_error", "invalid_argument", "out_of_range", "bad_");
  const auto mentions = [&](std::string_view part) { return name.find(part) != std::string_view::npos; };
  return starts_with_any(name, spelled("__cxa_", "_Unwind_Resume")) ||
         (starts_with_any(name, spelled("_ZSt", "_ZNSt", "_ZNKSt")) && std::ranges::any_of(parts, mentions));
}

const Hooks& modelled_calls() {
  static const Hooks hooks = [] {
    Hooks all;
    for (const auto add : {add_allocation, add_bytes, add_clocks, add_containers, add_exceptions, add_locks,
                           add_printing, add_process, add_queues, add_signalling, add_threads})
      add(all);
    return all;
  }();
  return hooks;
}

/// The function itself if it may be called as it is; null if it is refused.
void* stand_in(const toolchain::Import& entry, bool is_instrumented) {
  for (void* hook : {modelled_calls().find(entry.name), operator_hook(entry.name), stream_hook(entry.name)}) {
    if (hook != nullptr) return hook;
  }
  // Where nothing is instrumented, page protection watches the library's strings like all other code.
  if (is_pure(entry.name) ||
      (!is_instrumented &&
       starts_with_any(entry.name, spelled("_ZNSt7__cxx1112basic_string", "_ZNKSt7__cxx1112basic_string"))))
    return *entry.slot;
  return handles_exceptions(entry.name) ? opaque_hook(*entry.slot) : nullptr;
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
  for (std::size_t i = 0; i < module.imports.size(); ++i) {
    const toolchain::Import& entry = module.imports[i];
    void* replacement = stand_in(entry, is_instrumented);
    if (replacement == nullptr) replacement = traps.data() + (i * sizeof(void*));
    // A weak symbol that nothing defines stays null, since the code tests for that.
    if (replacement != *entry.slot && *entry.slot != nullptr)
      subject_patches_.push_back({entry.slot, replacement});
  }
  // Strings and exceptions are allocated inside the C++ library.
  const toolchain::Module library = toolchain::module_at(dlsym(RTLD_DEFAULT, "__cxa_get_globals"));
  unprotect(library.constants);
  Hooks allocation;
  add_library_allocation(allocation);
  for (const toolchain::Import& entry : library.imports) {
    if (void* hook = allocation.find(entry.name)) library_patches_.push_back({entry.slot, hook});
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
  const std::string function = toolchain::demangle(
      std::string(module_.imports.at((trap - traps_.begin) / sizeof(void*)).name).c_str());
  return fmt::format("the code calls {}: {}", function, advice_on(function));
}

}  // namespace turnstile::runtime
