// Throwing and catching run in the C++ library as it is, as opaque code. Only std::exception_ptr is replaced:
// its count is shared and cannot be seen, so an exception that it has held is never destroyed.
#include <cxxabi.h>

#include <algorithm>
#include <exception>
#include <utility>

#include "runtime/library/hooks.hpp"
#include "support/error.hpp"

extern "C" {
void real_add_reference(void* const* pointer) asm("_ZNSt15__exception_ptr13exception_ptr9_M_addrefEv");
void real_drop_reference(void** pointer) asm("_ZNSt15__exception_ptr13exception_ptr10_M_releaseEv");

void real_begin_result(void* result) asm("_ZNSt13__future_base12_Result_baseC2Ev");
void* real_dynamic_cast(const void* object, const void* from, const void* to,
                        std::ptrdiff_t hint) asm("__dynamic_cast");
}

namespace turnstile::runtime {
namespace {

struct TwoWords {
  std::uintptr_t first;
  std::uintptr_t second;
};
using Word = std::uintptr_t;
using AnyFunction = TwoWords (*)(Word, Word, Word, Word, Word, Word);

std::array<void*, 96> opaque_functions{};

template <std::size_t Index>
__attribute__((no_sanitize("undefined"))) TwoWords call_opaquely(Word a, Word b, Word c, Word d, Word e,
                                                                 Word f) {
  become_opaque();
  return reinterpret_cast<AnyFunction>(opaque_functions[Index])(a, b, c, d, e, f);
}

void* allocate_exception(std::size_t size) {
  running->last_throw = walk_stack(*running, address_of(__builtin_frame_address(0)));
  return abi::__cxa_allocate_exception(size);
}

void pin(void* const* pointer) {
  become_opaque();
  // More than all threads together could take back by rethrowing it.
  for (int i = 0; i < (shares_memory(running->mode) ? 1024 : 1); ++i) real_add_reference(pointer);
}

void add_reference(void* const* pointer) {
  if (reading(*pointer) != nullptr && !shares_memory(running->mode)) real_add_reference(pointer);
}
void drop_reference(void** pointer) {
  if (!shares_memory(running->mode)) real_drop_reference(&writing(*pointer));
}
void point_at(void** pointer, void* exception) { pin(&(writing(*pointer) = exception)); }

std::exception_ptr current_exception() {
  become_opaque();
  std::exception_ptr pointer = std::current_exception();
  will_write(&pointer, sizeof pointer);
  if (pointer && shares_memory(running->mode)) pin(reinterpret_cast<void* const*>(&pointer));
  return pointer;
}

/// The result of a future: a table of virtual functions, and an exception_ptr.
void begin_result(std::array<void*, 2>* result) { real_begin_result(&writing(*result)); }
void end_result(std::array<void*, 2>* result) { writing(*result)[1] = nullptr; }

void* cast_dynamically(const void* object, const void* from, const void* to, std::ptrdiff_t hint) {
  // The table says where the whole object starts, whose own table is read next.
  const auto* const table = reading(*static_cast<const std::ptrdiff_t* const*>(object));
  will_read(static_cast<const char*>(object) + table[-2], sizeof(void*));
  return real_dynamic_cast(object, from, to, hint);
}

}  // namespace

void add_exceptions(Hooks& hooks) {
  // These read only what is part of the thread's state.
  hooks.add({{"_ZSt18uncaught_exceptionv", +[] { return std::uncaught_exceptions() != 0; }},
             {"_ZSt19uncaught_exceptionsv", +[] { return std::uncaught_exceptions(); }}});
  hooks.add({{"__cxa_allocate_exception", allocate_exception},
             {"_ZNSt15__exception_ptr13exception_ptr9_M_addrefEv", add_reference},
             {"_ZNSt15__exception_ptr13exception_ptr10_M_releaseEv", drop_reference},
             {"_ZNSt15__exception_ptr13exception_ptrC1EPv", point_at},
             {"_ZSt17current_exceptionv", current_exception},
             {"_ZNSt13__future_base12_Result_baseC2Ev", begin_result},
             {"_ZNSt13__future_base12_Result_baseD2Ev", end_result},
             {"__dynamic_cast", cast_dynamically}});
}

void* opaque_hook(void* real) {
  static constexpr auto callers = []<std::size_t... Index>(std::index_sequence<Index...>) {
    return std::array<AnyFunction, sizeof...(Index)>{call_opaquely<Index>...};
  }(std::make_index_sequence<opaque_functions.size()>());
  auto* const slot =
      std::ranges::find_if(opaque_functions, [&](void* known) { return known == real || known == nullptr; });
  if (slot == opaque_functions.end())
    reject("the code uses more than {} functions of the C++ library's exceptions", opaque_functions.size());
  *slot = real;
  return reinterpret_cast<void*>(callers[static_cast<std::size_t>(slot - opaque_functions.begin())]);
}

}  // namespace turnstile::runtime
