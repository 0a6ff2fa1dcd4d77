#include "runtime/hooks.hpp"

#include <cxxabi.h>
#include <malloc.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <initializer_list>
#include <utility>

#include "runtime/fiber.hpp"

extern "C" void* __tls_get_addr(const std::size_t* module_and_offset);

namespace turnstile::runtime {
namespace {

std::uintptr_t address_of(const void* pointer) { return reinterpret_cast<std::uintptr_t>(pointer); }

void* allocate_aligned(std::size_t alignment, std::size_t size) {
  if (running == nullptr) return std::aligned_alloc(alignment, size);
  void* memory = running->heap.allocate(size, alignment);
  if (memory == nullptr) abandon({.cause = Fault::Cause::heap_full});
  return memory;
}

void* allocate(std::size_t size) {
  return running == nullptr ? std::malloc(size) : allocate_aligned(1, size);
}

void release(void* memory) {
  if (running == nullptr) {
    std::free(memory);
    return;
  }
  Control& control = *running;
  Range block{address_of(memory), address_of(memory) + 1};
  if (control.heap.space.contains(block.begin)) {
    block = Heap::block_at(memory);
    if (!control.heap.release(memory)) abandon({.cause = Fault::Cause::bad_free});
  } else if (control.layout.arena().contains(block.begin)) {
    if (!control.ledger) abandon({.cause = Fault::Cause::plain_access, .address = block.begin});
    // Any thread may free it, but only one: the search sees the block as a var that is destroyed.
    submit({.access = {.op = Op::destroy, .size = sizeof(std::size_t), .plain = true},
            .address = Heap::mark_of(memory),
            .caller = address_of(__builtin_return_address(0)) - 1,
            .frees = true});
    if (const auto conflict =
            control.ledger->record(Heap::block_at(memory), Ledger::Use::release, control.thread)) {
      abandon({.cause = Fault::Cause::conflict, .address = conflict->address, .other = conflict->other});
    }
  } else {
    control.freed_foreign |= memory != nullptr && control.thread != control.constructor;
    return;
  }
  Range& released = control.released;
  released = released.size() == 0
                 ? block
                 : Range{std::min(released.begin, block.begin), std::max(released.end, block.end)};
}

void* reallocate(void* old, std::size_t size) {
  if (running == nullptr) return std::realloc(old, size);
  void* memory = allocate(size);
  if (old == nullptr) return memory;
  const bool ours =
      running->layout.arena().contains(address_of(old)) || running->layout.owner(address_of(old));
  std::memcpy(memory, old, std::min(size, ours ? Heap::block_at(old).size() : malloc_usable_size(old)));
  release(old);
  return memory;
}

void* allocate_array(std::size_t count, std::size_t size) {
  std::size_t total = 0;
  return __builtin_mul_overflow(count, size, &total) ? nullptr : allocate(total);
}

void* new_block(std::size_t size) { return running == nullptr ? ::operator new(size) : allocate(size); }
void delete_block(void* memory) { running == nullptr ? ::operator delete(memory) : release(memory); }

void* new_aligned(std::size_t size, std::size_t alignment) { return allocate_aligned(alignment, size); }

int allocate_posix(void** memory, std::size_t alignment, std::size_t size) {
  *memory = allocate_aligned(alignment, size);
  return 0;
}

void* allocate_exception(std::size_t size) {
  running->last_throw = address_of(__builtin_return_address(0)) - 1;
  return abi::__cxa_allocate_exception(size);
}

void* find_thread_local(const std::size_t* module_and_offset) {
  if (module_and_offset[0] != running->tls_module) return __tls_get_addr(module_and_offset);
  return running->layout.heap(running->thread).data() + module_and_offset[1];
}

int guard_static(abi::__guard* guard) {
  if (running->thread == running->constructor) return abi::__cxa_guard_acquire(guard);
  abandon({.cause = Fault::Cause::static_local, .instruction = address_of(__builtin_return_address(0)) - 1});
}

[[noreturn]] void fail_assert(const char* condition) {
  abandon({.cause = Fault::Cause::assertion, .instruction = address_of(__builtin_return_address(0)) - 1},
          condition);
}

[[noreturn]] void leave_program() {
  abandon({.cause = Fault::Cause::exit, .instruction = address_of(__builtin_return_address(0)) - 1});
}

std::uintptr_t identify_thread() { return running->thread + 1; }

int pause_briefly() {
  running->spun = true;
  return 0;
}

int ignore() { return 0; }

// A thread's code runs once for each edge of its automaton, in no useful order, so its output is dropped.
std::size_t write_block(const void* bytes, std::size_t size, std::size_t count, std::FILE* file) {
  return running == nullptr ? std::fwrite(bytes, size, count, file) : count;
}
int write_character(int character, std::FILE* file) {
  return running == nullptr ? std::putc(character, file) : character;
}
int flush_file(std::FILE* file) { return running == nullptr ? std::fflush(file) : 0; }

struct Hook {
  template <class Function>
  Hook(std::string_view symbol, Function* replacement)
      : name(symbol), function(reinterpret_cast<void*>(replacement)) {}

  std::string_view name;
  void* function;
};

void* find_hook(std::string_view name, std::initializer_list<Hook> hooks) {
  const auto* const found = std::ranges::find(hooks, name, &Hook::name);
  return found == hooks.end() ? nullptr : found->function;
}

}  // namespace

void* shared_hook(std::string_view name) {
  return find_hook(name, {{"malloc", allocate},
                          {"free", release},
                          {"realloc", reallocate},
                          {"aligned_alloc", allocate_aligned},
                          {"_Znwm", new_block},
                          {"_ZdlPv", delete_block},
                          {"_ZdlPvm", delete_block},
                          {"fwrite", write_block},
                          {"putc", write_character},
                          {"fflush", flush_file}});
}

void* fiber_hook(std::string_view name) {
  if (name.starts_with("_Znw") || name.starts_with("_Zna")) {
    return name.find("align_val_t") == std::string_view::npos ? reinterpret_cast<void*>(allocate)
                                                              : reinterpret_cast<void*>(new_aligned);
  }
  if (name.starts_with("_Zdl") || name.starts_with("_Zda")) return reinterpret_cast<void*>(release);
  if (void* hook = shared_hook(name)) return hook;
  return find_hook(name, {{"calloc", allocate_array},
                          {"posix_memalign", allocate_posix},
                          {"__cxa_allocate_exception", allocate_exception},
                          {"__tls_get_addr", find_thread_local},
                          {"__cxa_guard_acquire", guard_static},
                          {"__assert_fail", fail_assert},
                          {"exit", leave_program},
                          {"_exit", leave_program},
                          {"_Exit", leave_program},
                          {"quick_exit", leave_program},
                          {"pthread_self", identify_thread},
                          {"sched_yield", pause_briefly},
                          {"nanosleep", pause_briefly},
                          {"usleep", pause_briefly},
                          {"sleep", pause_briefly},
                          {"__cxa_atexit", ignore},
                          {"__cxa_thread_atexit", ignore},
                          {"printf", ignore},
                          {"fprintf", ignore},
                          {"__printf_chk", ignore},
                          {"__fprintf_chk", ignore},
                          {"puts", ignore},
                          {"fputs", ignore},
                          {"putchar", ignore},
                          {"fputc", ignore}});
}

}  // namespace turnstile::runtime
