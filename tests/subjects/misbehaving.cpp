// Subjects that fail in every way that code can.

#undef NDEBUG
#include <cassert>
#include <cstdlib>
#include <stdexcept>
#include <turnstile/turnstile.hpp>

namespace {

/// Process 1 does `Mischief` if it sees process 0's store. With `Reachable` false it never does, although the
/// location holds that value at another time.
template <auto Mischief, bool Reachable = true>
struct When {
  explicit When(int /*processes*/) {}
  void run(int self) {
    if (self == 0) {
      while (!Reachable && done.load() == 0) turnstile::spin();
      word.store(1);
    } else {
      if (word.load() == 1) Mischief();
      done.store(1);
    }
  }
  turnstile::atomic<int> word;
  turnstile::atomic<int> done;
};

volatile int zero = 0;
int* volatile nowhere = nullptr;

void write_through_null() { *nowhere = 1; }
void throw_error() { throw std::runtime_error("out of <luck>"); }
void call_abort() { std::abort(); }
void call_exit() { std::exit(0); }
void fail_assert() { assert(zero == 1); }
void loop_for_ever() {
  while (zero == 0) {
  }
}

int recurse(const volatile int* outer) {
  const volatile int here = *outer;
  return here == 0 ? recurse(&here) + here : 0;
}
void overflow_stack() { recurse(&zero); }

void load_with_release() {
  const turnstile::atomic<int> local;
  (void)local.load(std::memory_order_release);
}

struct OutOfRange {
  explicit OutOfRange(int /*processes*/) {}
  void run(int self) { flags[self + 1].store(true); }
  turnstile::atomic<bool> flags[2];
  char beyond[8]{};
};

struct BadConstructor {
  explicit BadConstructor(int /*processes*/) { throw std::invalid_argument("no room"); }
  static void run(int /*self*/) {}
};

}  // namespace

TURNSTILE_TEST(When<write_through_null>, "null");
TURNSTILE_TEST(When<throw_error>, "throws");
TURNSTILE_TEST(When<call_abort>, "aborts");
TURNSTILE_TEST(When<call_exit>, "exits");
TURNSTILE_TEST(When<fail_assert>, "asserts");
TURNSTILE_TEST(When<loop_for_ever>, "loops");
TURNSTILE_TEST(When<overflow_stack>, "overflows");
TURNSTILE_TEST(When<load_with_release>, "illegal-order");
TURNSTILE_TEST(OutOfRange, "out-of-range");
TURNSTILE_TEST(BadConstructor, "bad-constructor");
using NeverCrashes = When<write_through_null, false>;
TURNSTILE_TEST(NeverCrashes, "unreachable-crash");
using NeverLoops = When<loop_for_ever, false>;
TURNSTILE_TEST(NeverLoops, "unreachable-loop");
