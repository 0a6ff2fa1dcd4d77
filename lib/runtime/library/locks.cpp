// Taking and releasing a lock of any kind; spin locks; and the locks inside the C++ library.
#include "runtime/library/locks.hpp"

#include <algorithm>
#include <utility>

#include "runtime/library/records.hpp"

namespace turnstile::runtime {
namespace {

constexpr Value writers = 0xffff'0000;
constexpr Value anybody = 0xffff'ffff;

Value share_of(std::uint64_t flags) {
  return (flags & held::for_reading) != 0 ? 1 : Value{running->thread + 1} << 16U;
}
Value rivals_of(std::uint64_t flags) { return (flags & held::for_reading) != 0 ? writers : anybody; }
const volatile LockWord* word_of(const volatile void* lock) {
  return static_cast<const volatile LockWord*>(lock);
}

bool take_lock(Op op, const volatile void* lock, std::uint64_t flags, Value rivals) {
  const std::uint64_t holding = address_of(lock) | flags | (is_standard_call() ? held::by_standard : 0);
  running->notes.tried_lock |= op == Op::try_lock && !running->notes.is_in_std_lock;
  const bool succeeds =
      primitive(op, word_of(lock), std::memory_order_acquire, share_of(flags), rivals).succeeded != 0;
  ThreadState& state = running->state;
  state.refused_lock = succeeds ? 0 : holding | (rivals == writers ? held::for_reading : 0);
  if (!succeeds) return false;
  if (state.held_count == state.held.size())
    abandon({.cause = Fault::Cause::refusal}, "a thread holds more than the limit of 64 locks");
  state.held[state.held_count++] = holding | held::once;
  return true;
}

// The lower half of a spin lock says that it is initialised, with glibc's value for a free one on x86-64.
constexpr int live_spin_lock = 1;
constexpr int destroyed_spin_lock = 2;
#ifdef __x86_64__
constexpr bool glibc_clears_spin_locks = false;
#else
constexpr bool glibc_clears_spin_locks = true;
#endif

void require_spin_lock(Value word) {
  const Value mark = word & ~writers;
  forbid(mark != live_spin_lock && (mark != 0 || !glibc_clears_spin_locks || is_whole_program()),
         "a spin lock is used that is destroyed or not initialised");
}

int init_spin_lock(pthread_spinlock_t* lock) {
  forbid(shares_memory(running->mode) && holding_of(lock) != nullptr,
         "a lock is initialised while it is held");
  writing(*lock) = running->has_t2_steps ? 0 : live_spin_lock;
  return 0;
}
int destroy_spin_lock(pthread_spinlock_t* lock) {
  const auto word = static_cast<LockWord>(reading(*lock));
  require_spin_lock(word);
  if ((word & writers) != 0) misuse("a lock is destroyed while it is held");
  writing(*lock) = running->has_t2_steps ? 0 : destroyed_spin_lock;
  return 0;
}
template <Op How>
int take_spin_lock(pthread_spinlock_t* lock) {
  forbid(holding_of(lock) != nullptr && How == Op::lock, "a spin lock is locked by the thread that holds it");
  if (!take_lock(How, lock, 0, running->has_t2_steps ? anybody : writers)) return EBUSY;
  // Nobody else writes it while it is held.
  require_spin_lock(static_cast<LockWord>(reading(*lock)));
  return 0;
}
int release_spin_lock(pthread_spinlock_t* lock) {
  release_lock(lock);
  return 0;
}

/// For std::atomic_load and its kin on a std::shared_ptr, which the library guards with a lock beside the
/// object.
void lock_pointer(void* /*guard*/, const void* pointer) {
  require_sharing("uses an atomic function on a std::shared_ptr");
  const auto* const lock = beside<LockWord>(pointer, Annex::pointer_lock);
  keeping(record_of(*running, running->thread).pointer_lock) = address_of(lock);
  on_inner_lock(Op::lock, lock, std::memory_order_acquire);
}
void unlock_pointer() {
  on_inner_lock(Op::unlock,
                reinterpret_cast<LockWord*>(reading(record_of(*running, running->thread).pointer_lock)),
                std::memory_order_release);
}

// For std::lock; see the model's <mutex>.
int starts_in_given_order() { return running->has_t2_steps ? 0 : 1; }
void mark_attempt(int is_under_way) { running->notes.is_in_std_lock = is_under_way != 0; }

/// Blocks until the lock that this thread has just failed to take is free.
void await_refused_lock() {
  const std::uint64_t refused = std::exchange(running->state.refused_lock, 0);
  running->notes.reordered_locks = true;
  // Who looks at a lock of the program's own is not known.
  running->notes.tried_lock |= refused == 0;
  if (refused != 0)
    primitive(Op::await, reinterpret_cast<LockWord*>(ThreadState::address_of(refused)),
              std::memory_order_relaxed, 0, rivals_of(refused));
}

}  // namespace

std::uint64_t* holding_of(const volatile void* lock) {
  require_sharing("uses a std::mutex or another lock of the C library");
  const std::span<std::uint64_t> all = running->state.holdings();
  const auto found = std::ranges::find(all, address_of(lock), ThreadState::address_of);
  return found == all.end() ? nullptr : &*found;
}

int acquire_lock(Op op, const volatile void* lock, std::uint64_t flags) {
  return take_lock(op, lock, flags, rivals_of(flags)) ? 0 : EBUSY;
}

void hold_again(std::uint64_t& holding) {
  holding += held::once;
  if (holding < held::once)
    abandon({.cause = Fault::Cause::refusal},
            "a thread holds one lock more often than the limit of 8191 times");
}

void release_lock(const volatile void* lock) {
  std::uint64_t* const holding = holding_of(lock);
  if (holding == nullptr) misuse("a mutex is unlocked that this thread does not hold");
  const std::uint64_t flags = *holding -= held::once;
  if (flags >= held::once) return;
  ThreadState& state = running->state;
  std::rotate(holding, holding + 1, state.held.data() + state.held_count--);
  primitive(Op::unlock, word_of(lock), std::memory_order_release, share_of(flags));
}

void destroy_lock(volatile void* lock) {
  volatile LockWord& word = *static_cast<volatile LockWord*>(lock);
  if (reading(word) != 0) misuse("a lock is destroyed while it is held");
  writing(word) = 0;
}

bool looks_held(const void* lock) {
  const auto& words = reading(*static_cast<const std::array<LockWord, 4>*>(lock));
  return words[0] != 0 && words[0] % (1U << 16U) == 0 && words[0] >> 16U <= limits::threads &&
         (words[1] | words[2] | words[3]) == 0;
}

bool on_inner_lock(Op op, const LockWord* lock, std::memory_order order) {
  return primitive(op, lock, order, share_of(0), op == Op::unlock ? 0 : anybody).succeeded != 0;
}

void require_no_standard_lock() {
  for (const std::uint64_t holding : running->state.holdings())
    forbid((holding & held::by_standard) != 0, "a thread ends while it holds a mutex of the C++ library");
}

void add_locks(Hooks& hooks) {
  hooks.add({{"pthread_spin_init", init_spin_lock},
             {"pthread_spin_destroy", destroy_spin_lock},
             {"pthread_spin_lock", take_spin_lock<Op::lock>},
             {"pthread_spin_trylock", take_spin_lock<Op::try_lock>},
             {"pthread_spin_unlock", release_spin_lock},
             {"_ZNSt10_Sp_lockerC1EPKv", lock_pointer},
             {"_ZNSt10_Sp_lockerC1EPKvS1_", lock_pointer},
             {"_ZNSt10_Sp_lockerD1Ev", unlock_pointer},
             {"__turnstile_starts_in_given_order", starts_in_given_order},
             {"__turnstile_mark_attempt", mark_attempt},
             {"__turnstile_await_refused_lock", await_refused_lock}});
  add_mutexes(hooks);
  add_shared_locks(hooks);
}

}  // namespace turnstile::runtime
