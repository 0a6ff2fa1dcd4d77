// Each thread's own storage: thread_local variables, their destructors, and keys.
#include <threads.h>

#include <algorithm>
#include <bit>

#include "runtime/library/records.hpp"
#include "runtime/library/rules.hpp"

extern "C" void* __tls_get_addr(const std::size_t* module_and_offset);

namespace turnstile::runtime {
namespace {

void* find_thread_local(const std::size_t* module_and_offset) {
  if (module_and_offset[0] != running->tls_module) return __tls_get_addr(module_and_offset);
  depend_on_thread();
  return running->layout.heap(running->thread).data() + module_and_offset[1];
}

int at_thread_exit(void (*function)(void*), void* argument) {
  const bool never_ends = running->subject->lock != nullptr && running->rounds == 0;
  if (!shares_memory(running->mode) &&
      (running->mode == Mode::shim_only || never_ends || running->is_constructing))
    return 0;
  require_sharing("has a thread_local with a destructor");
  Cleanup*& first = record_of(*running, running->thread).cleanups;
  Cleanup* const added = new_cleanup(function, argument);
  added->next = reading(first);
  writing(first) = added;
  return 0;
}

Value bit_of_rank(unsigned rank) { return Value{1} << (most_keys + rank); }

/// The lowest that is free. One is, since no more keys than ranks are ever created.
std::uint8_t take_rank(ProgramRecord& program) {
  for (unsigned rank = 0;;) {
    const Value taken =
        primitive(Op::fetch_or, &program.key_count, std::memory_order_relaxed, bit_of_rank(rank)).value;
    if ((taken & bit_of_rank(rank)) == 0) return static_cast<std::uint8_t>(rank);
    rank = static_cast<unsigned>(std::countr_one(taken >> most_keys));
  }
}

int create_key(unsigned* key, void (*destructor)(void*)) {
  require_sharing("creates a key for thread-specific data");
  ProgramRecord& program = program_record(*running);
  const Value number =
      primitive(Op::fetch_add, &program.key_count, std::memory_order_relaxed, 1).value % bit_of_rank(0);
  if (number >= most_keys)
    abandon({.cause = Fault::Cause::refusal},
            "more than the limit of 32 keys for thread-specific data are created");
  const std::uint8_t rank = running->has_t2_steps ? static_cast<std::uint8_t>(number) : take_rank(program);
  writing(program.keys[number].rank) = rank;
  writing(program.keys[number].destructor) = destructor;
  writing(program.keys[number].is_live) = true;
  writing(*key) = static_cast<unsigned>(number);
  return 0;
}

std::size_t number_of_key(unsigned key) {
  require_sharing("uses thread-specific data");
  if (running->has_t2_steps) return key % most_keys;
  if (key < most_keys && reading(program_record(*running).keys[key].is_live)) return key;
  if (is_whole_program() || (key < most_keys && reading(program_record(*running).keys[key].was_deleted)))
    misuse("a key for thread-specific data is used that is deleted or was never created");
  abandon({.cause = Fault::Cause::refusal},
          "a key for thread-specific data is used that was not created during the check; create it there");
}

int delete_key(unsigned key) {
  Key& deleted = program_record(*running).keys[number_of_key(key)];
  const Value bit = bit_of_rank(reading(deleted.rank));
  writing(deleted) = {.was_deleted = true};
  if (!running->has_t2_steps)
    primitive(Op::fetch_and, &program_record(*running).key_count, std::memory_order_relaxed, ~bit);
  return 0;
}
void*& value_of_key(unsigned key) {
  const std::size_t number = number_of_key(key);
  depend_on_thread();
  return record_of(*running, running->thread).values[number];
}
void* get_specific(unsigned key) { return reading(value_of_key(key)); }
int set_specific(unsigned key, void* value) {
  writing(value_of_key(key)) = value;
  writing(record_of(*running, running->thread).has_values) = 1;
  return 0;
}

constexpr std::size_t key_places = most_keys * most_keys;

/// The first place from `from` on of a key that has a value, or `key_places`. Places sort by rank, then key.
std::size_t next_place(ThreadRecord& own, std::size_t from) {
  std::size_t first = key_places;
  for (std::size_t key = 0; key < most_keys; ++key) {
    if (reading(own.values[key]) == nullptr) continue;
    const std::size_t place = (reading(program_record(*running).keys[key].rank) * most_keys) + key;
    if (place >= from) first = std::min(first, place);
  }
  return first;
}

}  // namespace

void run_thread_cleanups() {
  Cleanup*& first = record_of(*running, running->thread).cleanups;
  while (const Cleanup* cleanup = reading(first)) {
    writing(first) = reading(*cleanup).next;
    cleanup->function(cleanup->argument);
  }
}

void run_key_destructors() {
  ThreadRecord& own = record_of(*running, running->thread);
  for (int pass = 0; pass < TSS_DTOR_ITERATIONS && reading(own.has_values) != 0; ++pass) {
    for (std::size_t place = next_place(own, 0); place != key_places; place = next_place(own, place + 1)) {
      const std::size_t key = place % most_keys;
      void* const value = reading(own.values[key]);
      writing(own.values[key]) = nullptr;
      if (const auto destructor = reading(program_record(*running).keys[key].destructor)) destructor(value);
    }
  }
}

void add_storage(Hooks& hooks) {
  hooks.add({{"__tls_get_addr", find_thread_local},
             {"__cxa_thread_atexit", at_thread_exit},
             {"pthread_key_create", create_key},
             {"pthread_key_delete", delete_key},
             {"pthread_getspecific", get_specific},
             {"pthread_setspecific", set_specific},
             {"tss_create", create_key},
             {"tss_delete", delete_key},
             {"tss_get", get_specific},
             {"tss_set", set_specific}});
}

}  // namespace turnstile::runtime
