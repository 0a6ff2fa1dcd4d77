// Stand-ins for the library functions that a subject may call. Each file of this folder models one family.
// They run on the fiber, and report the memory that they touch as instrumented code would.
#pragma once

#include <functional>
#include <initializer_list>
#include <map>
#include <string>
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
    for (const Hook& hook : hooks) functions_[std::string(hook.name)] = hook.function;
  }
  [[nodiscard]] void* find(std::string_view name) const {
    const auto found = functions_.find(name);
    return found == functions_.end() ? nullptr : found->second;
  }
  [[nodiscard]] const std::map<std::string, void*, std::less<>>& all() const { return functions_; }

 private:
  std::map<std::string, void*, std::less<>> functions_;
};

void add_allocation(Hooks& hooks);
void add_bytes(Hooks& hooks);
void add_clocks(Hooks& hooks);
void add_containers(Hooks& hooks);
void add_errors(Hooks& hooks);
void add_exceptions(Hooks& hooks);
void add_locks(Hooks& hooks);
void add_malloc(Hooks& hooks);
void add_operators(Hooks& hooks);
void add_printing(Hooks& hooks);
void add_process(Hooks& hooks);
void add_queues(Hooks& hooks);
void add_signalling(Hooks& hooks);
void add_streams(Hooks& hooks);
void add_threads(Hooks& hooks);

/// For calls that the C++ library makes itself. They pass the call on unless a fiber is running.
void add_library_allocation(Hooks& hooks);

/// From each virtual function of the C++ library that touches memory and that a program can reach, to its
/// hook. The hooks work outside a fiber too.
using Redirections = std::unordered_map<void*, void*>;
const Redirections& library_virtuals();
/// Whether all virtual functions of the class with this mangled name are redirected, or need not be.
bool is_error_class(std::string_view type);

/// `find` gives the program's own definition of an operator `new` or `delete`, or null.
void find_own_operators(const std::function<void*(const std::string&)>& find);

/// Null only if no machine could serve it.
void* allocate_block(std::size_t alignment, std::size_t size, bool is_cleared = false);
void free_block(void* memory);
/// It is a misuse if `memory` is a live block that was not allocated with this size.
void require_size(const void* memory, std::size_t size);
/// Whether threads share memory, and each of the C++ library's blocks has one owner, who may free it.
inline bool frees_library_blocks(const Control& control) {
  return shares_memory(control.mode) && !control.has_t2_steps;
}

/// For `T result = made_at(&result, make); return result;`, which builds it in the caller's memory.
template <class Make>
auto made_at(void* result, Make make) {
  become_opaque();
  will_write(result, sizeof(make()));
  return make();
}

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
