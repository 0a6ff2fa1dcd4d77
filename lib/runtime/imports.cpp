#include "runtime/imports.hpp"

#include <dlfcn.h>
#include <fmt/core.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <utility>

#include "runtime/hooks.hpp"
#include "support/error.hpp"
#include "support/names.hpp"
#include "toolchain/debug_info.hpp"

namespace turnstile::runtime {
namespace {

bool is_pure(std::string_view name) {
  constexpr auto functions = spelled(
      "memcpy", "memmove", "memset", "memcmp", "memchr", "bcmp", "strlen", "strnlen", "strcmp", "strncmp",
      "strchr", "strcpy", "strncpy", "snprintf", "vsnprintf", "abs", "labs", "sqrt", "pow", "exp", "exp2",
      "log", "log2", "floor", "ceil", "round", "fmod", "abort", "__memcpy_chk", "__memmove_chk",
      "__memset_chk", "__snprintf_chk", "__stack_chk_fail", "__errno_location", "__dynamic_cast",
      "__gxx_personality_v0", "__popcountdi2", "__udivti3", "__umodti3", "_ZSt9terminatev");
  constexpr auto families = spelled(
      "__cxa_", "_Unwind_", "__ubsan_", "__gcov_", "_ZNSt7__cxx1112basic_string",
      "_ZNKSt7__cxx1112basic_string", "_ZNSa", "_ZNSo", "_ZStls", "_ZSt16__ostream_insert", "_ZSt4endl",
      "_ZSt5flush", "_ZNKSt5ctype", "_ZNSt9basic_ios", "_ZSt11_Hash_bytes", "_ZNSt8__detail15_List_node_base",
      "_ZNKSt8__detail20_Prime_rehash_policy", "_ZNSt15__exception_ptr");
  constexpr auto standard_parts = spelled("_Rb_tree", "__throw_", "exception", "_error", "invalid_argument",
                                          "out_of_range", "bad_", "assert_fail");
  const auto mentions = [&](std::string_view part) { return name.find(part) != std::string_view::npos; };
  const bool is_standard =
      name.starts_with("_ZSt") || name.starts_with("_ZNSt") || name.starts_with("_ZNKSt");
  return std::ranges::count(functions, name) != 0 ||
         std::ranges::any_of(families, [&](std::string_view family) { return name.starts_with(family); }) ||
         (is_standard && std::ranges::any_of(standard_parts, mentions));
}

std::string_view advice_on(std::string_view function) {
  const auto mentions = [&](auto... parts) {
    return (... || (function.find(parts) != std::string_view::npos));
  };
  if (mentions("clock", "time"))
    return "a clock makes runs differ; count attempts up to a bound, or read a turnstile::atomic that "
           "another process sets";
  if (mentions("rand", "entropy"))
    return "random numbers make runs differ; use a fixed value, or a local generator with a fixed seed";
  if (mentions("mutex", "rwlock", "cond", "sem_", "once", "spin_", "syscall", "futex")) {
    return "std::mutex and other blocking primitives are not modelled; build the wait from "
           "turnstile::atomic, or use a lock from <turnstile/locks/>";
  }
  if (mentions("thread")) return "the harness starts the threads; put each one's work in run(int)";
  if (mentions("__atomic")) return "a raw std::atomic is not modelled; use turnstile::atomic";
  return "its effects cannot be modelled; define it in the subject's own file, leave the call out under "
         "TURNSTILE_CHECKING, or use --engine native";
}

bool is_sanitized(const toolchain::Module& module) {
  return std::ranges::any_of(std::array{"__asan_init", "__tsan_init"}, [&](const char* symbol) {
    return std::ranges::count(module.imports, symbol, &toolchain::Import::name) != 0 ||
           module.extent.contains(reinterpret_cast<std::uintptr_t>(dlsym(RTLD_DEFAULT, symbol)));
  });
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
  for (std::size_t i = 0; i < module.imports.size(); ++i) {
    const toolchain::Import& entry = module.imports[i];
    void* replacement = fiber_hook(entry.name);
    if (replacement == nullptr && !is_pure(entry.name)) replacement = traps.data() + (i * sizeof(void*));
    if (replacement != nullptr) subject_patches_.push_back({entry.slot, replacement});
  }
  // Strings and exceptions are allocated inside the C++ library.
  const toolchain::Module library = toolchain::module_at(dlsym(RTLD_DEFAULT, "__cxa_get_globals"));
  unprotect(library.constants);
  for (const toolchain::Import& entry : library.imports) {
    if (void* hook = shared_hook(entry.name)) library_patches_.push_back({entry.slot, hook});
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
  return fmt::format("the subject calls {}: {}", function, advice_on(function));
}

}  // namespace turnstile::runtime
