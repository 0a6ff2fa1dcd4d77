// Starting, joining and ending threads, and their local storage. A thread is known by its number plus one.
#include <pthread.h>
#include <threads.h>

#include <cerrno>
#include <memory>
#include <system_error>
#include <thread>

#include "runtime/library/hooks.hpp"
#include "runtime/library/records.hpp"

extern "C" void* __tls_get_addr(const std::size_t* module_and_offset);

namespace turnstile::runtime {
namespace {

/// Thrown by pthread_exit, which unwinds the stack.
struct ThreadExit {
  void* result;
};

pthread_t own_id() { return running->thread + 1; }
int is_same_thread(pthread_t a, pthread_t b) { return a == b ? 1 : 0; }
unsigned core_count() { return static_cast<unsigned>(std::max(2, running->processes)); }

int pause_briefly() {
  running->notes.spun = true;
  return 0;
}

ThreadId claim(pthread_t id) {
  require_sharing("joins or detaches a thread");
  if (id - 1 >= running->layout.capacity()) misuse("a thread is joined or detached that was never started");
  const auto thread = static_cast<ThreadId>(id - 1);
  std::uint64_t& is_claimed = record_of(*running, thread).is_claimed;
  if (reading(is_claimed) != 0)
    misuse("a thread is joined or detached that has been joined or detached already");
  writing(is_claimed) = 1;
  return thread;
}

int detach_thread(pthread_t id) {
  claim(id);
  return 0;
}

/// The identifier is stored before the thread starts, as the C library does.
int create_thread(pthread_t* id, const pthread_attr_t* attributes, void* (*function)(void*), void* argument) {
  require_sharing("starts a thread");
  int state = PTHREAD_CREATE_JOINABLE;
  if (attributes != nullptr) pthread_attr_getdetachstate(&reading(*attributes), &state);
  const pthread_t fresh = ask(Question::next_child).value + 1;
  writing(*id) = fresh;
  if (state == PTHREAD_CREATE_DETACHED) detach_thread(fresh);
  spawn({function, argument, Launch::other,
         running->subject->main != nullptr ? Phase::running : Phase::background});
  return 0;
}

int join_thread(pthread_t id, void** result) {
  if (id == own_id()) return EDEADLK;
  void* const value = join(claim(id));
  if (result != nullptr) writing(*result) = value;
  return 0;
}

[[noreturn]] void exit_thread(void* result) {
  require_sharing("calls pthread_exit");
  throw ThreadExit{result};  // NOLINT(hicpp-exception-baseclass): nothing but run_launch should catch it.
}

int create_c_thread(pthread_t* id, void* (*function)(void*), void* argument) {
  return create_thread(id, nullptr, function, argument);
}
int join_c_thread(pthread_t id, int* result) {
  void* value = nullptr;
  if (join_thread(id, &value) != 0) return thrd_error;
  if (result != nullptr) writing(*result) = static_cast<int>(address_of(value));
  return thrd_success;
}

using StdThread = std::thread::_State;

void* run_std_thread(void* state) {
  // Each virtual call reads the object's pointer to its table, in a stretch of its own.
  const auto destroy = [](StdThread* ended) {
    will_read(ended, sizeof(void*));
    delete ended;
  };
  const std::unique_ptr<StdThread, decltype(destroy)> owner(static_cast<StdThread*>(state));
  will_read(state, sizeof(void*));
  owner->_M_run();
  return nullptr;
}
void start_std_thread(pthread_t* id, void** state) {
  void* const taken = reading(*state);
  writing(*state) = nullptr;
  create_thread(id, nullptr, run_std_thread, taken);
}
template <bool Joins>
void finish_std_thread(pthread_t* id) {
  const int error = reading(*id) == 0 ? EINVAL : Joins ? join_thread(*id, nullptr) : detach_thread(*id);
  if (error != 0) throw std::system_error(error, std::generic_category());
  writing(*id) = 0;
}

int set_detached(pthread_attr_t* attributes, int state) {
  return pthread_attr_setdetachstate(&writing(reading(*attributes)), state);
}
int clear_attributes(pthread_attr_t* attributes) {
  return fill_bytes(attributes, 0, sizeof *attributes) == nullptr ? 1 : 0;
}

void* find_thread_local(const std::size_t* module_and_offset) {
  if (module_and_offset[0] != running->tls_module) return __tls_get_addr(module_and_offset);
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

int create_key(unsigned* key, void (*destructor)(void*)) {
  require_sharing("creates a key for thread-specific data");
  ProgramRecord& program = program_record(*running);
  const Value number = primitive(Op::fetch_add, &program.keys, std::memory_order_relaxed, 1).value;
  if (number >= most_keys)
    abandon({.cause = Fault::Cause::refusal},
            "more than the limit of 32 keys for thread-specific data are created");
  writing(program.destructors[number]) = destructor;
  writing(*key) = static_cast<unsigned>(number);
  return 0;
}
int delete_key(unsigned key) {
  writing(program_record(*running).destructors[key % most_keys]) = nullptr;
  return 0;
}
void*& value_of_key(unsigned key) {
  require_sharing("uses thread-specific data");
  return record_of(*running, running->thread).values[key % most_keys];
}
void* get_specific(unsigned key) { return reading(value_of_key(key)); }
int set_specific(unsigned key, void* value) {
  writing(value_of_key(key)) = value;
  writing(record_of(*running, running->thread).has_values) = 1;
  return 0;
}

void run_key_destructors(ThreadRecord& record) {
  for (int pass = 0; pass < TSS_DTOR_ITERATIONS; ++pass) {
    for (std::size_t key = 0; key < most_keys; ++key) {
      void* const value = reading(record.values[key]);
      if (value == nullptr) continue;
      writing(record.values[key]) = nullptr;
      if (const auto destructor = reading(program_record(*running).destructors[key])) destructor(value);
    }
  }
}

}  // namespace

ThreadId spawn(const Launch& launch) {
  running->launch = launch;
  return static_cast<ThreadId>(primitive(Op::spawn).value);
}

void* join(ThreadId thread) {
  primitive(Op::await_end, thread);
  return reading(record_of(*running, thread).result);
}

void* run_launch(const Launch& launch) {
  try {
    return launch.function(launch.argument);
  } catch (const ThreadExit& exit) {
    return exit.result;
  }
}

void run_thread_cleanups() {
  Cleanup*& first = record_of(*running, running->thread).cleanups;
  while (const Cleanup* cleanup = reading(first)) {
    writing(first) = reading(*cleanup).next;
    cleanup->function(cleanup->argument);
  }
}

void end_thread(void* result) {
  run_thread_cleanups();
  ThreadRecord& own = record_of(*running, running->thread);
  if (reading(own.has_values) != 0) run_key_destructors(own);
  if (result != nullptr) writing(own.result) = result;
  record(Entry::Kind::retire, running->layout.heap(running->thread).data(), running->tls_bytes);
  primitive(Op::end);
  for (running->phase = Phase::done;;) primitive(Op::done);
}

void add_threads(Hooks& hooks) {
  hooks.add({{"pthread_create", create_thread},
             {"pthread_join", join_thread},
             {"pthread_detach", detach_thread},
             {"pthread_exit", exit_thread},
             {"pthread_self", own_id},
             {"pthread_equal", is_same_thread},
             {"gettid", own_id},
             {"sched_yield", pause_briefly},
             {"pthread_attr_init", clear_attributes},
             {"pthread_attr_destroy", succeed},
             {"pthread_attr_setstacksize", succeed},
             {"pthread_setname_np", succeed},
             {"pthread_attr_setdetachstate", set_detached},
             {"thrd_create", create_c_thread},
             {"thrd_join", join_c_thread},
             {"thrd_detach", detach_thread},
             {"thrd_exit", exit_thread},
             {"thrd_current", own_id},
             {"thrd_equal", is_same_thread},
             {"thrd_yield", pause_briefly},
             {"_ZNSt6thread15_M_start_threadESt10unique_ptrINS_6_StateESt14default_deleteIS1_EEPFvvE",
              start_std_thread},
             {"_ZNSt6thread4joinEv", finish_std_thread<true>},
             {"_ZNSt6thread6detachEv", finish_std_thread<false>},
             {"_ZNSt6thread6_StateD2Ev", succeed},
             {"_ZNSt6thread20hardware_concurrencyEv", core_count},
             {"get_nprocs", core_count},
             {"__tls_get_addr", find_thread_local},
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
