// Which bytes an access counts for, and what belongs to one thread. Each name ends in its result.
#include <pthread.h>

#include <atomic>
#include <cassert>
#include <cerrno>
#include <cstdint>
#include <turnstile/turnstile.hpp>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace {

/// The first statement runs in a new thread, while its parent runs the second.
#define PAIR(name, result, first, second)               \
  struct name {                                         \
    static constexpr int max_processes = 1;             \
    explicit name(int) {}                               \
    static void* child(void*) {                         \
      first;                                            \
      return nullptr;                                   \
    }                                                   \
    static void run(int) {                              \
      pthread_t thread{};                               \
      prepare();                                        \
      pthread_create(&thread, nullptr, child, nullptr); \
      second;                                           \
      pthread_join(thread, nullptr);                    \
    }                                                   \
  };                                                    \
  TURNSTILE_REGISTER((turnstile::seam::describe_test<name>(#name "/" result)))

struct {
  unsigned ready : 1, kind : 7, done : 1, : 0, apart : 8;
} flags;
struct {
  unsigned uses : 16, marks : 16;
} halves;
struct {
  unsigned wide : 20;
  char after;
} lower;
struct {
  char before;
  unsigned wide : 12;
  std::atomic<char> after;
} middle;

struct Colour {
  char red, green, blue;
};
struct Name {
  char letters[13];
};
struct {
  int id;
  Colour colour;
  char after_colour;
  alignas(8) Name name;
  char after_name;
} record;

unsigned sink;
int* kept_errno;
std::atomic<int*> sent_errno;

void take(Colour colour) { sink = static_cast<unsigned char>(colour.red); }
void take(Name name) { sink = static_cast<unsigned char>(name.letters[0]); }
void send(int* pointer) { sent_errno = pointer; }
void clear(int* pointer) {
  if (pointer != nullptr) *pointer = 0;
}

void prepare() {
  kept_errno = &errno;
#if defined(__x86_64__)
  _MM_SET_ROUNDING_MODE(_MM_ROUND_UP);
#endif
}

PAIR(bits_in_two_bytes, "data-race", flags.ready = 1, flags.done = 1);
PAIR(bit_read_beside_write, "data-race", sink = flags.ready, flags.done = 1);
PAIR(bits_of_whole_bytes, "data-race", ++halves.uses, halves.marks = 1);
PAIR(bits_kept_apart, "verified", flags.apart = 1, flags.done = 1);
PAIR(member_after_bits, "verified", sink = lower.wide, lower.after = 1);
PAIR(members_around_bits, "verified", sink = middle.wide, (middle.before = 1, middle.after = 1));
PAIR(bits_in_wide_load, "data-race", sink = middle.wide, middle.wide = 1);
PAIR(low_bytes_of_scalar, "data-race", sink = record.id & 0xffffff,
     reinterpret_cast<char*>(&record.id)[3] = 1);
PAIR(member_after_argument, "verified", take(record.colour), record.after_colour = 1);
PAIR(end_of_argument, "data-race", take(record.colour), record.colour.blue = 1);
PAIR(member_after_long_argument, "verified", take(record.name), record.after_name = 1);
PAIR(end_of_long_argument, "data-race", take(record.name), record.name.letters[12] = 1);
#if defined(__x86_64__)
PAIR(rounding_is_inherited, "verified", assert(_MM_GET_ROUNDING_MODE() == _MM_ROUND_UP),
     _MM_SET_ROUNDING_MODE(_MM_ROUND_DOWN));
#endif
PAIR(errno_of_each, "verified", (errno = 2, assert(errno == 2)), errno = 1);
PAIR(errno_in_global, "refused", clear(kept_errno), errno = 1);
PAIR(errno_in_atomic, "refused", clear(sent_errno), send(&errno));

}  // namespace
