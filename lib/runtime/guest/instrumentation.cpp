// The functions that code compiled with -fsanitize=thread calls, and those that the headers of
// turnstile/model add. Outside a fiber they do what the uninstrumented code would.
#include <sched.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "runtime/guest/atomics.hpp"
#include "runtime/guest/journal.hpp"

namespace {

using namespace turnstile;
using namespace turnstile::runtime;

template <class Word>
Word apply(Op op, const volatile Word* object, Word operand, int order) {
  Word read{};
  perform_raw(op, sizeof(Word), object, &operand, nullptr, &read, order);
  return read;
}

/// For the operations that the seam lacks.
template <class Word, class Change>
Word change_in_loop(volatile Word* object, int order, Change change) {
  Word old = apply<Word>(Op::load, object, 0, __ATOMIC_RELAXED);
  for (Word fresh = change(old); !perform_raw(Op::compare_exchange_strong, sizeof(Word), object, &fresh, &old,
                                              &old, order, __ATOMIC_RELAXED);)
    fresh = change(old);
  return old;
}

template <class Word, class Change>
Word update(Op op, volatile Word* object, Word operand, int order, Change change) {
  return sizeof(Word) > sizeof(Value) ? change_in_loop(object, order, change)
                                      : apply(op, object, operand, order);
}

/// `expected` may be less aligned than a Word.
template <class Word>
bool compare(Op op, volatile Word* object, void* expected, Word desired, int success, int failure) {
  Word read{};
  will_read(expected, sizeof read);
  if (perform_raw(op, sizeof(Word), object, &desired, expected, &read, success, failure)) return true;
  will_write(expected, sizeof read);
  std::memcpy(expected, &read, sizeof read);
  return false;
}

__extension__ using Word128 = unsigned __int128;

}  // namespace

// The compilers fix these names and signatures.
// NOLINTBEGIN(*-identifier*, *-macro-parentheses, *-internal-linkage, *-named-parameter)
#define TURNSTILE_PLAIN(prefix, size)                                        \
  void prefix##read##size(const void* address) { will_read(address, size); } \
  void prefix##write##size(const void* address) { will_write(address, size); }

#define TURNSTILE_UPDATE(bits, Word, name, result)                                                        \
  Word __tsan_atomic##bits##_##name(volatile Word* object, Word operand, int order) {                     \
    return update(Op::name, object, operand, order, [&](Word old) { return static_cast<Word>(result); }); \
  }

#define TURNSTILE_SIZE(size, bits, Word)                                                                  \
  TURNSTILE_PLAIN(__tsan_, size)                                                                          \
  TURNSTILE_PLAIN(__tsan_unaligned_, size)                                                                \
  Word __tsan_atomic##bits##_load(const volatile Word* object, int order) {                               \
    return apply<Word>(Op::load, object, 0, order);                                                       \
  }                                                                                                       \
  void __tsan_atomic##bits##_store(volatile Word* object, Word value, int order) {                        \
    apply(Op::store, object, value, order);                                                               \
  }                                                                                                       \
  Word __tsan_atomic##bits##_exchange(volatile Word* object, Word value, int order) {                     \
    return apply(Op::exchange, object, value, order);                                                     \
  }                                                                                                       \
  TURNSTILE_UPDATE(bits, Word, fetch_add, old + operand)                                                  \
  TURNSTILE_UPDATE(bits, Word, fetch_sub, old - operand)                                                  \
  TURNSTILE_UPDATE(bits, Word, fetch_and, old& operand)                                                   \
  TURNSTILE_UPDATE(bits, Word, fetch_or, old | operand)                                                   \
  TURNSTILE_UPDATE(bits, Word, fetch_xor, old ^ operand)                                                  \
  Word __tsan_atomic##bits##_fetch_nand(volatile Word* object, Word operand, int order) {                 \
    return change_in_loop(object, order, [&](Word old) { return static_cast<Word>(~(old & operand)); });  \
  }                                                                                                       \
  bool __tsan_atomic##bits##_compare_exchange_strong(volatile Word* object, void* expected, Word desired, \
                                                     int success, int failure) {                          \
    return compare(Op::compare_exchange_strong, object, expected, desired, success, failure);             \
  }                                                                                                       \
  bool __tsan_atomic##bits##_compare_exchange_weak(volatile Word* object, void* expected, Word desired,   \
                                                   int success, int failure) {                            \
    return compare(Op::compare_exchange_weak, object, expected, desired, success, failure);               \
  }                                                                                                       \
  Word __tsan_atomic##bits##_compare_exchange_val(volatile Word* object, Word expected, Word desired,     \
                                                  int success, int failure) {                             \
    perform_raw(Op::compare_exchange_strong, size, object, &desired, &expected, &expected, success,       \
                failure);                                                                                 \
    return expected;                                                                                      \
  }

extern "C" {

TURNSTILE_SIZE(1, 8, std::uint8_t)
TURNSTILE_SIZE(2, 16, std::uint16_t)
TURNSTILE_SIZE(4, 32, std::uint32_t)
TURNSTILE_SIZE(8, 64, std::uint64_t)
TURNSTILE_SIZE(16, 128, Word128)

void __tsan_init() {}
void __tsan_ignore_thread_begin() {}
void __tsan_ignore_thread_end() {}
void __tsan_read_range(const void* address, std::size_t size) { will_read(address, size); }
void __tsan_write_range(const void* address, std::size_t size) { will_write(address, size); }
void __tsan_vptr_read(const void* address) { will_read(address, sizeof(void*)); }
/// A destructor starts by storing its own class's table, which is no write if the object has it already.
void __tsan_vptr_update(const void* const* address, const void* table) {
  if (running == nullptr) return;
  const bool is_same = reading(*address) == table;
  if (!is_same) will_write(static_cast<const void*>(address), sizeof table);
  running->echo = is_same ? address_of(static_cast<const void*>(address)) : 0;
}
void* __tsan_memcpy(void* to, const void* from, std::size_t size) { return copy_bytes(to, from, size); }
void* __tsan_memmove(void* to, const void* from, std::size_t size) { return copy_bytes(to, from, size); }
void* __tsan_memset(void* to, int byte, std::size_t size) { return fill_bytes(to, byte, size); }
void __tsan_atomic_signal_fence(int /*order*/) {}
void __tsan_atomic_thread_fence(int order) {
  perform_raw(Op::fence, 0, nullptr, nullptr, nullptr, nullptr, order);
}

void __tsan_func_entry(const void* /*caller*/) {
  if (running != nullptr)
    running->lowest_frame = std::min(running->lowest_frame, address_of(__builtin_frame_address(0)));
}

void __tsan_func_exit() {
  Control* const control = running;
  if (control == nullptr || !shares_memory(control->mode)) return;
  const auto* frame = *static_cast<const std::uintptr_t* const*>(__builtin_frame_address(0));
#if defined(__aarch64__)
  // A function's variables lie above its frame record, so they reach up to its caller's.
  frame = *reinterpret_cast<const std::uintptr_t* const*>(frame);
#endif
  const std::uintptr_t top = address_of(frame);
  if (top <= control->highest_return || !control->layout.stack(control->thread).contains(top)) return;
  const std::uintptr_t bottom = std::max(std::exchange(control->highest_return, top), control->quiet.end);
  if (bottom < top) record(Entry::Kind::retire, reinterpret_cast<const void*>(bottom), top - bottom);
}

int __turnstile_is_modelling() { return running != nullptr ? 1 : 0; }

void __turnstile_next_is_weak(int is_weak) {
  if (running != nullptr) running->next_is_weak = is_weak != 0;
}

/// Makes the request that Clang would drop, for the host to refuse.
int __turnstile_legal_order(int is_store, int order) {
  const int plain = order & 0xff;
  const bool is_legal =
      plain == __ATOMIC_RELAXED || plain == __ATOMIC_SEQ_CST ||
      (is_store != 0 ? plain == __ATOMIC_RELEASE : plain == __ATOMIC_ACQUIRE || plain == __ATOMIC_CONSUME);
  if (is_legal) return plain;
  if (running != nullptr && !running->is_constructing && running->mode != Mode::shim_only)
    request({.op = is_store != 0 ? Op::store : Op::load,
             .size = 1,
             .order = static_cast<std::uint8_t>(plain),
             .is_raw = true},
            nullptr, 0, 0);
  return __ATOMIC_SEQ_CST;
}

/// Clang takes a failure that leaves the expected value unchanged for a success, so it is told apart here.
int __turnstile_has_failed() { return running != nullptr && running->reply.succeeded == 0 ? 1 : 0; }

void __turnstile_next_waits(const void* old, std::size_t size) {
  std::memcpy(running->next_waits_for.emplace().data(), old, std::min(size, sizeof(Wide)));
}

void __turnstile_notify(const void* address, std::size_t size, int all) {
  perform_raw(all != 0 ? Op::notify_all : Op::notify_one, size, address, nullptr, nullptr, nullptr,
              __ATOMIC_RELAXED);
}

void* __turnstile_allocate_for_good(std::size_t size) { return std::malloc(size); }

// On a fiber the runtime's models take these calls.
void __turnstile_timed_wait() {}
int __turnstile_starts_in_given_order() { return 1; }
void __turnstile_mark_attempt(int /*is_under_way*/) {}
void __turnstile_await_refused_lock() { sched_yield(); }

}  // extern "C"
// NOLINTEND(*-identifier*, *-macro-parentheses, *-internal-linkage, *-named-parameter)
