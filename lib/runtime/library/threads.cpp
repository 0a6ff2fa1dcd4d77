// Starting, joining and ending threads. A thread is known by its number plus one, unless ids are recycled.
#include <cxxabi.h>
#include <pthread.h>
#include <threads.h>

#include <bit>
#include <cerrno>
#include <climits>
#include <memory>
#include <system_error>
#include <thread>
#include <typeinfo>

#include "runtime/library/records.hpp"
#include "runtime/library/rules.hpp"
#include "runtime/processor.hpp"

namespace turnstile::runtime {
namespace {

/// Null unless ids are recycled. Such a run goes straight through, so the table is read without a record.
Identities* identities() {
  return running->mode == Mode::recycling ? &program_record(*running).identities : nullptr;
}
/// Recycled ids look like glibc's, which are addresses at the top of stacks that lie one below the other.
constexpr pthread_t highest_id = 0x7f00'0000'06c0;
constexpr pthread_t id_spacing = 0x80'1000;

pthread_t number_of(ThreadId thread) {
  const Identities* const table = identities();
  return table != nullptr && table->ids[thread] != 0 ? table->ids[thread] : thread + 1;
}
pthread_t id_of(ThreadId thread) {
  return identities() != nullptr ? highest_id - (number_of(thread) * id_spacing) : number_of(thread);
}
ThreadId thread_with(pthread_t id) {
  const Identities* const table = identities();
  const pthread_t index = (table != nullptr ? (highest_id - id) / id_spacing : id) - 1;
  if (index >= running->layout.capacity()) misuse("a thread is joined or detached that was never started");
  return table != nullptr && table->successors[index] != 0 ? table->successors[index]
                                                           : static_cast<ThreadId>(index);
}
/// The id that was given up last goes first, as glibc's stacks do.
pthread_t give_id(ThreadId thread) {
  if (Identities* const table = identities(); table != nullptr && table->spare_count != 0) {
    const std::uint8_t id = keeping(table->ids[thread]) = table->spare[--keeping(table->spare_count)];
    keeping(table->successors[id - 1U]) = static_cast<std::uint8_t>(thread);
  }
  return id_of(thread);
}
/// An id is spare once its thread has both ended and been joined or detached.
void let_go_of_id(ThreadId thread) {
  Identities* const table = identities();
  if (table != nullptr && thread != 0 && ++keeping(table->claims[thread]) == 2)
    keeping(table->spare[keeping(table->spare_count)++]) = static_cast<std::uint8_t>(number_of(thread));
}

pthread_t own_id() {
  depend_on_thread();
  return id_of(running->thread);
}
pid_t own_task() {
  depend_on_thread();
  return static_cast<pid_t>(running->thread + 1);
}
int is_same_thread(pthread_t a, pthread_t b) { return a == b ? 1 : 0; }
unsigned core_count() { return static_cast<unsigned>(std::max(2, running->processes)); }

int pause_briefly() {
  running->notes.spun = true;
  return 0;
}

ThreadId claim(pthread_t id, Claim how) {
  require_sharing("joins or detaches a thread");
  const ThreadId thread = thread_with(id);
  Claim& claimed = record_of(*running, thread).claim;
  if (reading(claimed) != Claim::open)
    misuse("a thread is joined or detached that has been joined or detached already");
  writing(claimed) = how;
  return thread;
}

int detach_thread(pthread_t id) {
  let_go_of_id(claim(id, Claim::detached));
  return 0;
}

template <class Attributes>
Attributes* usable(Attributes* attributes) {
  // glibc keeps a priority there, which is never negative.
  forbid(reading(*attributes).__align < 0,
         "thread attributes are used that are destroyed or not initialised");
  return attributes;
}

/// The identifier is stored before the thread starts, as the C library does.
int create_thread(pthread_t* id, const pthread_attr_t* attributes, void* (*function)(void*), void* argument) {
  require_sharing("starts a thread");
  int state = PTHREAD_CREATE_JOINABLE;
  if (attributes != nullptr) pthread_attr_getdetachstate(usable(attributes), &state);
  const pthread_t fresh = give_id(static_cast<ThreadId>(ask(Question::next_child).value));
  writing(*id) = fresh;
  if (state == PTHREAD_CREATE_DETACHED) detach_thread(fresh);
  spawn({function, argument, Launch::other,
         running->subject->main != nullptr ? Phase::running : Phase::background});
  return 0;
}

int join_thread(pthread_t id, void** result) {
  if (id == own_id()) return EDEADLK;
  const ThreadId thread = claim(id, Claim::joined);
  void* const value = join(thread);
  let_go_of_id(thread);
  if (result != nullptr) writing(*result) = value;
  return 0;
}

/// Unwinds with the type that glibc's unwinding has for a `catch`, so that code which passes that on works.
[[noreturn]] void exit_thread(void* result) {
  require_sharing("calls pthread_exit");
  ThreadRecord& own = record_of(*running, running->thread);
  writing(own.result) = result;
  writing(own.is_unwinding) = true;
  become_opaque();
  abi::__cxa_throw(abi::__cxa_allocate_exception(sizeof(void*)),
                   const_cast<std::type_info*>(&typeid(abi::__forced_unwind)),
                   [](void* /*exception*/) { require_no_unwinding(); });
}

int create_c_thread(pthread_t* id, void* (*function)(void*), void* argument) {
  return c_status(create_thread(id, nullptr, function, argument));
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
  if (error != 0) {
    become_opaque();
    throw std::system_error(error, std::generic_category());
  }
  writing(*id) = 0;
}

int set_detached(pthread_attr_t* attributes, int state) {
  return pthread_attr_setdetachstate(&writing(*usable(attributes)), state);
}
int set_stack_size(pthread_attr_t* attributes, std::size_t size) {
  return pthread_attr_setstacksize(&writing(*usable(attributes)), size);
}
int clear_attributes(pthread_attr_t* attributes) {
  writing(*attributes) = {};
  return 0;
}
int destroy_attributes(pthread_attr_t* attributes) {
  writing(*usable(attributes)).__align = -1;
  return 0;
}
int name_thread(pthread_t /*id*/, const char* name) {
  constexpr std::size_t longest = 15;
  for (std::size_t length = 0; length <= longest; ++length) {
    if (reading(name[length]) == '\0') return 0;
  }
  return ERANGE;
}

/// A program's first thread outlives its pthread_exit, to end the program after the last.
bool lingers(ThreadId thread) { return thread == 0 && is_whole_program() && !running->has_t2_steps; }
const std::uint32_t* departure() {
  return beside<std::uint32_t>(&program_record(*running), Annex::departure);
}

bool is_joined(ThreadId thread) { return reading(record_of(*running, thread).claim) == Claim::joined; }

/// Any thread that nobody joins may end last. It would run the handlers, and leave the first thread's
/// thread_local variables as they are.
[[noreturn]] void outlive_the_others() {
  primitive(Op::store, departure(), std::memory_order_release, 1);
  ThreadRecord& own = record_of(*running, 0);
  std::uint64_t ended = 0;
  for (std::uint64_t left = reading(own.children); left != 0;) {
    const auto thread = static_cast<ThreadId>(std::countr_zero(left));
    primitive(Op::await_end, thread);
    ended |= std::uint64_t{1} << thread;
    left = (left & (left - 1)) | reading(record_of(*running, thread).children);
  }
  while (ended != 0 && is_joined(static_cast<ThreadId>(std::countr_zero(ended)))) ended &= ended - 1;
  if (ended != 0 &&
      (reading(own.cleanups) == nullptr || is_joined(0) || primitive(Op::choose, 2).value != 0)) {
    writing(own.cleanups) = nullptr;
    writing(own.stands_in) = true;
    if (running->state.held_count != 0) depend_on_thread();
  }
  end_program(0);
}

}  // namespace

ThreadId spawn(const Launch& launch) {
  running->launch = launch;
  running->launch.float_mode = float_mode();
  const auto child = static_cast<ThreadId>(primitive(Op::spawn).value);
  writing(reading(record_of(*running, running->thread).children)) |= std::uint64_t{1} << child;
  return child;
}

void* join(ThreadId thread) {
  if (lingers(thread)) {
    primitive(Op::await, departure(), std::memory_order_acquire, 1, 1);
  } else {
    primitive(Op::await_end, thread);
  }
  return reading(record_of(*running, thread).result);
}

void depend_on_thread() {
  if (lingers(running->thread) && reading(record_of(*running, 0).stands_in))
    running->notes.mistook_thread = true;
}

void require_no_unwinding() {
  forbid(reading(record_of(*running, running->thread).is_unwinding),
         "the unwinding of pthread_exit is caught and not rethrown");
}

void* run_launch(const Launch& launch) {
  try {
    void* const result = launch.function(launch.argument);
    require_no_unwinding();
    return result;
  } catch (const abi::__forced_unwind&) {
    ThreadRecord& own = record_of(*running, running->thread);
    writing(own.is_unwinding) = false;
    return reading(own.result);
  }
}

void end_thread(void* result) {
  // glibc leaves the first thread's thread_local variables to `exit`.
  if (!lingers(running->thread)) run_thread_cleanups();
  run_key_destructors();
  require_no_standard_lock();
  if (lingers(running->thread)) outlive_the_others();
  ThreadRecord& own = record_of(*running, running->thread);
  if (result != nullptr) writing(own.result) = result;
  record(Entry::Kind::retire, running->layout.heap(running->thread).data(), running->tls_bytes);
  primitive(Op::end);
  let_go_of_id(running->thread);
  for (running->phase = Phase::done;;) primitive(Op::done);
}

void add_threads(Hooks& hooks) {
  hooks.add({{"pthread_create", create_thread},
             {"pthread_join", join_thread},
             {"pthread_detach", detach_thread},
             {"pthread_exit", exit_thread},
             {"pthread_self", own_id},
             {"pthread_equal", is_same_thread},
             {"gettid", own_task},
             {"sched_yield", pause_briefly},
             {"pthread_attr_init", clear_attributes},
             {"pthread_attr_destroy", destroy_attributes},
             {"pthread_attr_setstacksize", set_stack_size},
             {"pthread_setname_np", name_thread},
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
             {"get_nprocs", core_count}});
  add_storage(hooks);
}

}  // namespace turnstile::runtime
