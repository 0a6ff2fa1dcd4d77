// Spins, waits and fences that test the edges of fairness and of the memory model.

#include <turnstile/turnstile.hpp>

namespace {

using enum std::memory_order;
using Word = turnstile::atomic<int>;

template <auto Acquire, auto Release>
struct LockOf {
  explicit LockOf(int /*processes*/) {}
  void lock(int self) { Acquire(word, other, self); }
  void unlock(int self) { Release(word, self); }
  Word word;
  Word other;
};

void release_store(Word& word, int /*self*/) { word.store(0, release); }
void release_update(Word& word, int /*self*/) { word.fetch_sub(1, release); }
void pass_turn(Word& word, int self) { word.store(1 - self); }

void await_turn(Word& word, Word& /*other*/, int self) {
  while (word.load() != self) {
  }
}
void swap_seq_cst(Word& word, Word& other, int /*self*/) {
  while (word.exchange(1) != 0) (void)other.load();
}
void add_and_undo(Word& word, Word& /*other*/, int /*self*/) {
  while (word.fetch_add(1, acquire) != 0) word.fetch_sub(1, relaxed);
}
void weak_loop(Word& word, Word& /*other*/, int /*self*/) {
  for (int expected = 0; !word.compare_exchange_weak(expected, 1, acquire, relaxed);) expected = 0;
}
void weak_trusting(Word& word, Word& /*other*/, int /*self*/) {
  for (int expected = 0; !word.compare_exchange_weak(expected, 1) && expected != 0;) expected = 0;
}
void count_spins(Word& word, Word& other, int /*self*/) {
  for (unsigned spins = 0; word.exchange(1) != 0;) {
    if (++spins == 1'000'000) (void)other.load();
  }
}
void toggle_while_waiting(Word& word, Word& other, int /*self*/) {
  for (int phase = 0; word.exchange(1, acquire) != 0; phase = 1 - phase) other.store(phase, relaxed);
  (void)other.load(relaxed);
}
void swap_then_fence(Word& word, Word& /*other*/, int /*self*/) {
  turnstile::atomic_thread_fence(seq_cst);
  while (word.exchange(1, relaxed) != 0) {
  }
  turnstile::atomic_thread_fence(acquire);
}
void swap_then_raw_fence(Word& word, Word& /*other*/, int /*self*/) {
  while (word.exchange(1, relaxed) != 0) {
  }
  std::atomic_thread_fence(acquire);
}
void swap_relaxed(Word& word, Word& /*other*/, int /*self*/) {
  while (word.exchange(1, relaxed) != 0) {
  }
}

enum class Notice : std::uint8_t { all, one, none, too_early };

template <Notice How>
struct Gate {
  explicit Gate(int /*processes*/) {}
  void run(int self) {
    if (self != 0) {
      open.wait(false, acquire);
      TURNSTILE_ASSERT(message.read() == 1);
      return;
    }
    message.write(1);
    if (How == Notice::too_early) open.notify_all();
    open.test_and_set(release);
    if (How == Notice::all) open.notify_all();
    if (How == Notice::one) open.notify_one();
  }
  turnstile::atomic_flag open;
  turnstile::var<int> message;
};

/// Feeding every load every value would give 6^12 states here; few of them can be reached.
template <int Most>
struct Remembers {
  explicit Remembers(int /*processes*/) {}
  void run(int self) {
    if (self == 0) {
      for (int value = 1; value <= 5; ++value) word.store(value, relaxed);
      return;
    }
    int seen[12];
    for (int& value : seen) value = word.load(relaxed);
    int changes = 0;
    for (int i = 1; i < 12; ++i) changes += seen[i] != seen[i - 1] ? 1 : 0;
    TURNSTILE_ASSERT(changes <= Most);
  }
  Word word;
};

/// Counts in a location of its own, further than the first closure goes.
struct CountsAlone {
  explicit CountsAlone(int /*processes*/) {}
  void run(int self) {
    while (counts[self].read() < 40) counts[self].write(counts[self].read() + 1);
    own[self].store(1);
    int expected = 1;
    TURNSTILE_ASSERT(own[self].compare_exchange_weak(expected, 2));
  }
  turnstile::var<int> counts[2];
  Word own[2];
};

struct LongRun {
  explicit LongRun(int /*processes*/) {}
  void run(int /*self*/) {
    for (int i = 0; i < 30'000; ++i) word.store(1);
  }
  Word word;
};

}  // namespace

#define LOCK_OF(acquire, release, name) \
  TURNSTILE_REGISTER((turnstile::seam::describe_lock<LockOf<(acquire), (release)>>(name)))

LOCK_OF(await_turn, pass_turn, "strict-alternation");
LOCK_OF(swap_seq_cst, release_store, "swap-seq-cst");
LOCK_OF(add_and_undo, release_update, "add-and-undo");
LOCK_OF(weak_loop, release_store, "weak-loop");
LOCK_OF(weak_trusting, release_store, "weak-trusting");
LOCK_OF(count_spins, release_store, "counts-spins");
LOCK_OF(toggle_while_waiting, release_store, "toggles");
LOCK_OF(swap_then_fence, release_store, "fenced");
LOCK_OF(swap_then_raw_fence, release_store, "raw-fence");
LOCK_OF(swap_relaxed, release_store, "swap-relaxed");
TURNSTILE_TEST(Remembers<5>, "remembers");
TURNSTILE_TEST(Remembers<4>, "remembers-faulty");
TURNSTILE_TEST(CountsAlone, "counts-alone");
TURNSTILE_TEST(LongRun, "long-run");
TURNSTILE_TEST(Gate<Notice::all>, "gate");
TURNSTILE_TEST(Gate<Notice::one>, "gate-notify-one");
TURNSTILE_TEST(Gate<Notice::none>, "gate-silent");
TURNSTILE_TEST(Gate<Notice::too_early>, "gate-too-early");
