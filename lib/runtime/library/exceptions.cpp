// Throwing and catching run in the C++ library as it is, as opaque code. Its count of an exception's owners
// cannot be seen. So where threads share memory, the first std::exception_ptr to an exception pins that
// count, and a modelled atomic counts in its place: one for each pointer, and one for each throw that is not
// over.
#include <cxxabi.h>
#include <unwind.h>

#include <cstdlib>
#include <cstring>
#include <exception>
#include <utility>

#include "runtime/library/described.hpp"
#include "runtime/library/rules.hpp"

extern "C" {
void real_add_reference(void* const* pointer) asm("_ZNSt15__exception_ptr13exception_ptr9_M_addrefEv");
void real_drop_reference(void** pointer) asm("_ZNSt15__exception_ptr13exception_ptr10_M_releaseEv");

[[noreturn]] void real_rethrow(void* const* pointer) asm(
    "_ZSt17rethrow_exceptionNSt15__exception_ptr13exception_ptrE");

void real_begin_result(void* result) asm("_ZNSt13__future_base12_Result_baseC2Ev");
void* real_dynamic_cast(const void* object, const void* from, const void* to,
                        std::ptrdiff_t hint) asm("__dynamic_cast");
}

namespace turnstile::runtime {
namespace {

void* allocate_exception(std::size_t size) {
  running->last_throw = walk_stack(*running, address_of(__builtin_frame_address(0)));
  return abi::__cxa_allocate_exception(size);
}

/// The ABI's record of a throw. That of std::rethrow_exception depends on the first, which the object
/// follows.
struct ThrowRecord {
  void* type_or_object;  // The object, if it is dependent.
  void (*destructor)(void*);
  std::array<void*, 3> handlers_and_next;
  int catches;
  std::array<void*, 4> landing;
  _Unwind_Exception unwinding;

  static constexpr std::uint64_t primary = 0x474e5543432b2b00;  // "GNUCC++"
  [[nodiscard]] bool is_primary() const { return unwinding.exception_class == primary; }
  /// Null for what C++ has not thrown.
  void* object() {
    return is_primary() ? this + 1 : unwinding.exception_class == primary + 1 ? type_or_object : nullptr;
  }
};
struct ExceptionHeader {
  int owners;
  ThrowRecord record;
};

ExceptionHeader& header_of(void* exception) { return static_cast<ExceptionHeader*>(exception)[-1]; }
ThrowRecord* caught_last() { return *reinterpret_cast<ThrowRecord**>(abi::__cxa_get_globals()); }

/// More than all threads together could take back by rethrowing it.
constexpr int pinned_owners = 1024;

bool is_counted(void* exception) {
  if (exception == nullptr || !frees_library_blocks(*running)) return false;
  become_opaque();
  return header_of(exception).owners > pinned_owners / 2;
}
Value count_owners(Op op, void* exception, Value amount) {
  return primitive(op, beside<Value>(exception, Annex::exception_owners), std::memory_order_acq_rel, amount)
      .value;
}
void add_owner(void* exception) {
  if (is_counted(exception)) count_owners(Op::fetch_add, exception, 1);
}
void drop_owner(void* exception) {
  if (!is_counted(exception) || count_owners(Op::fetch_sub, exception, 1) != 1) return;
  become_opaque();
  if (const auto destructor = header_of(exception).record.destructor) destructor(exception);
  become_opaque();
  abi::__cxa_free_exception(exception);
}

/// For a new pointer. `first_owners` are all that the exception has if no pointer has held it before.
void pin(void* exception, Value first_owners) {
  const Value added = is_counted(exception) ? 1 : first_owners;
  become_opaque();
  for (int i = 0; i < (shares_memory(running->mode) ? pinned_owners : 1); ++i) real_add_reference(&exception);
  if (is_counted(exception)) count_owners(Op::fetch_add, exception, added);
}

void add_reference(void* const* pointer) {
  if (reading(*pointer) != nullptr && !shares_memory(running->mode)) real_add_reference(pointer);
  add_owner(*pointer);
}
void drop_reference(void** pointer) {
  if (!shares_memory(running->mode)) real_drop_reference(&writing(reading(*pointer)));
  if (frees_library_blocks(*running)) drop_owner(reading(*pointer));
}
void point_at(void** pointer, void* exception) { pin(writing(*pointer) = exception, 1); }

std::exception_ptr current_exception() {
  std::exception_ptr pointer = made_at(&pointer, [] { return std::current_exception(); });
  // One that is rethrown and not yet counted was made before the check, and outlives it.
  if (pointer && shares_memory(running->mode))
    pin(caught_last()->object(), caught_last()->is_primary() ? 2 : Value{1} << 32U);
  return pointer;
}

void rethrow_pointer(void* const* pointer) {
  add_owner(reading(*pointer));
  become_opaque();
  real_rethrow(&reading(*pointer));
}

void end_catch() {
  become_opaque();
  ThrowRecord* const record = caught_last();
  void* const ended =
      record != nullptr && record->object() != nullptr && record->catches == 1 ? record->object() : nullptr;
  const bool was_counted = is_counted(ended);
  abi::__cxa_end_catch();
  if (was_counted) drop_owner(ended);
}

/// A std::nested_exception is a table of virtual functions, and an exception_ptr.
void end_nested(std::array<void*, 2>* nested) {
  become_opaque();
  if (void*& held = writing(reading(*nested))[1]; held != nullptr) drop_reference(&held);
}

/// The result of a future: a table of virtual functions, and an exception_ptr.
void begin_result(std::array<void*, 2>* result) { real_begin_result(&writing(*result)); }
void end_result(std::array<void*, 2>* result) {
  drop_owner(std::exchange(writing(reading(*result))[1], nullptr));
}

void* cast_dynamically(const void* object, const void* from, const void* to, std::ptrdiff_t hint) {
  // The table says where the whole object starts, whose own table is read next.
  const auto* const table = reading(*static_cast<const std::ptrdiff_t* const*>(object));
  will_read(static_cast<const char*>(object) + table[-2], sizeof(void*));
  return real_dynamic_cast(object, from, to, hint);
}

char* demangle_name(const char* name, char* buffer, std::size_t* size, int* status) {
  int result = -3;
  char* text = nullptr;
  if (name != nullptr && (buffer == nullptr || size != nullptr)) {
    will_read(name, std::strlen(name) + 1);
    // As if outside the fiber, so that the library works on the real heap.
    Control* const control = std::exchange(running, nullptr);
    text = abi::__cxa_demangle(name, nullptr, nullptr, &result);
    running = control;
  }
  if (status != nullptr) writing(*status) = result;
  if (text == nullptr) return nullptr;
  // Allocating may pause, and a paused thread can keep nothing on the real heap.
  std::array<char, 8192> copy{};
  const std::size_t needed = std::string_view(text).copy(copy.data(), copy.size()) + 1;
  std::free(text);
  if (needed > copy.size())
    abandon({.cause = Fault::Cause::refusal}, "a demangled name exceeds the limit of 8 kB");
  if (buffer == nullptr || reading(*size) < needed) {
    free_block(buffer);
    buffer = static_cast<char*>(allocate_block(1, needed));
    if (size != nullptr) writing(*size) = needed;
  }
  return static_cast<char*>(copy_bytes(buffer, copy.data(), needed));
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
             {"_ZSt17rethrow_exceptionNSt15__exception_ptr13exception_ptrE", rethrow_pointer},
             {"__cxa_end_catch", end_catch},
             {"_ZNSt16nested_exceptionD1Ev", end_nested},
             {"_ZNSt16nested_exceptionD2Ev", end_nested},
             {"_ZSt17current_exceptionv", current_exception},
             {"_ZNSt13__future_base12_Result_baseC2Ev", begin_result},
             {"_ZNSt13__future_base12_Result_baseD2Ev", end_result},
             {"__cxa_demangle", demangle_name},
             {"__dynamic_cast", cast_dynamically}});
}

void describe_exceptions(Descriptions& calls) {
  // Beside the library's records they read only the start of the thrown object, in a thread that has made it
  // or has read an exception_ptr to it.
  for (const char* name :
       {"__cxa_throw", "__cxa_rethrow", "__cxa_begin_catch", "__cxa_get_exception_ptr",
        "__cxa_free_exception", "__cxa_init_primary_exception", "__cxa_current_exception_type",
        "__cxa_bad_cast", "__cxa_bad_typeid", "__cxa_throw_bad_array_new_length", "__cxa_call_unexpected",
        "__cxa_call_terminate", "_Unwind_Resume"})
    calls[name] = {.is_opaque = true};
  calls["_ZNKSt15__exception_ptr13exception_ptr20__cxa_exception_typeEv"] = {
      {Use{Use::Kind::reads, 0, sizeof(void*)}}, true};

  const auto thrower = [](const std::string& what, const char* parameters) {
    const std::string name = "__throw_" + what;
    return "_ZSt" + std::to_string(name.size()) + name + parameters;
  };
  for (const char* what :
       {"bad_exception", "bad_alloc", "bad_array_new_length", "bad_cast", "bad_typeid", "bad_function_call"})
    calls[thrower(what, "v")] = {.is_opaque = true};
  for (const char* what : {"system_error", "future_error"}) calls[thrower(what, "i")] = {.is_opaque = true};
  const Description with_text{{Use{Use::Kind::reads_text, 0}}, true};
  for (const char* what : {"logic_error", "domain_error", "invalid_argument", "length_error", "out_of_range",
                           "runtime_error", "range_error", "overflow_error", "underflow_error"})
    calls[thrower(what, "PKc")] = with_text;
  // The library's headers give it only numbers and constant texts to format.
  calls[thrower("out_of_range_fmt", "PKcz")] = with_text;
}

}  // namespace turnstile::runtime
