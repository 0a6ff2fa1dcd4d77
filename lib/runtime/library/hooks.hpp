// Stand-ins for the library functions that a subject may call. Each file of this folder models one family.
// They run on the fiber, and report the memory that they touch as instrumented code would.
#pragma once

#include <initializer_list>
#include <string_view>
#include <unordered_map>

#include "runtime/guest/atomics.hpp"
#include "runtime/guest/journal.hpp"

namespace turnstile::runtime {

struct Hook {
  template <class Function>
  Hook(std::string_view symbol, Function* replacement)
      : name(symbol), function(reinterpret_cast<void*>(replacement)) {}

  std::string_view name;
  void* function;
};

class Hooks {
 public:
  void add(std::initializer_list<Hook> hooks) {
    for (const Hook& hook : hooks) functions_[hook.name] = hook.function;
  }
  [[nodiscard]] void* find(std::string_view name) const {
    const auto found = functions_.find(name);
    return found == functions_.end() ? nullptr : found->second;
  }

 private:
  std::unordered_map<std::string_view, void*> functions_;
};

void add_allocation(Hooks& hooks);
void add_bytes(Hooks& hooks);
void add_clocks(Hooks& hooks);
void add_containers(Hooks& hooks);
void add_exceptions(Hooks& hooks);
void add_locks(Hooks& hooks);
void add_printing(Hooks& hooks);
void add_process(Hooks& hooks);
void add_queues(Hooks& hooks);
void add_signalling(Hooks& hooks);
void add_threads(Hooks& hooks);

/// For calls that the C++ library makes itself. They pass the call on unless a fiber is running.
void add_library_allocation(Hooks& hooks);

/// For the many spellings of `new`, `delete` and of writing to a stream. Null if `name` is none of them.
void* operator_hook(std::string_view name);
void* stream_hook(std::string_view name);
/// A function that calls `real` after `become_opaque`. It passes on six integer arguments.
void* opaque_hook(void* real);

inline int succeed() { return 0; }

/// One step of a modelled call.
template <class Word>
seam::Reply primitive(Op op, const volatile Word* word, std::memory_order order, Value operand = 0,
                      Value expected = 0) {
  return request({.op = op,
                  .size = sizeof(Word),
                  .order = static_cast<std::uint8_t>(order),
                  .is_raw = true,
                  .is_library = true},
                 const_cast<const Word*>(word), operand, expected);
}
inline seam::Reply primitive(Op op, Value operand = 0, Value expected = 0) {
  return request({.op = op, .is_library = true}, nullptr, operand, expected);
}

inline seam::Reply ask(Question question) { return primitive(Op::nothing, static_cast<Value>(question)); }

[[noreturn]] inline void misuse(std::string_view what) { abandon({.cause = Fault::Cause::misuse}, what); }

}  // namespace turnstile::runtime
