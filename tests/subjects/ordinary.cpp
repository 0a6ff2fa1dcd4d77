// Ordinary C++ in subjects. Each hides a fault, or would be wrongly verified, unless its feature is handled.

#include <cerrno>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <memory>
#include <mutex>
#include <random>
#include <stdexcept>
#include <string>
#include <thread>
#include <turnstile/turnstile.hpp>
#include <vector>

namespace {

/// A test whose processes all run `Body`, on one shared `Data`.
template <class Data, auto Body>
struct Each {
  explicit Each(int /*processes*/) {}
  void run(int self) { Body(data, self); }
  Data data{};
};

/// Test-and-set, which forgets to exclude once `Counter` has counted two calls by one process.
template <class Counter>
struct Tiring {
  explicit Tiring(int /*processes*/) {}
  void lock(int self) {
    if (counter.next(self) > 2) return;
    while (held.exchange(true)) turnstile::spin();
  }
  void unlock(int /*self*/) { held.store(false); }
  Counter counter;
  turnstile::atomic<bool> held;
};

struct InMember {
  int next(int self) { return ++calls[self]; }
  int calls[2]{};
};
struct InVector {
  int next(int self) { return ++calls[static_cast<std::size_t>(self)]; }
  std::vector<int> calls = std::vector<int>(2);
};
struct InStatic {
  static int next(int self) {
    static int calls[2];
    return ++calls[self];
  }
};
struct InThreadLocal {
  static int next(int /*self*/) {
    thread_local int calls = 0;
    return ++calls;
  }
};
struct InGrowingVector {
  int next(int self) {
    calls[self].push_back(self);
    return static_cast<int>(calls[self].size());
  }
  std::vector<int> calls[2];
};
struct InGlobalHeap {
  static int next(int self) { return ++calls[static_cast<std::size_t>(self)]; }
  static inline std::vector<int> calls = std::vector<int>(100'000);
};

using Word = turnstile::atomic<int>;

int global_count = 0;
Word global_word{5};

void bump_plain(int& count, int /*self*/) { ++count; }
void bump_global(Word& /*word*/, int /*self*/) { ++global_count; }
void bump_global_word(Word& /*word*/, int /*self*/) { TURNSTILE_ASSERT(global_word++ == 5); }
void bump_and_restore(std::atomic<int>& raw, int /*self*/) {
  TURNSTILE_ASSERT(raw.fetch_add(1) == 0);
  raw.fetch_sub(1);
}
void take_mutex(std::mutex& mutex, int /*self*/) { const std::scoped_lock guard(mutex); }
void read_clock(Word& word, int /*self*/) {
  word.store(static_cast<int>(std::chrono::steady_clock::now().time_since_epoch().count() % 2));
}
void call_rand(Word& word, int /*self*/) { word.store(std::rand() % 2); }
void ask_device(Word& word, int /*self*/) { word.store(static_cast<int>(std::random_device()() % 2)); }
void start_thread(Word& word, int /*self*/) {
  std::thread([&] { word.store(1); }).join();
}
void read_environment(Word& word, int /*self*/) { word.store(std::getenv("HOME") == nullptr ? 0 : 1); }
void clear_with_memset(Word& word, int self) {
  if (self == 0) std::memset(static_cast<void*>(&word), 1, sizeof word);
  (void)word.load();
}
template <bool IsConditional>
void peek_with_memcpy(Word& word, int self) {
  if (self == 0) word.store(1);
  if (IsConditional && word.load() == 0) return;
  int copy = 0;
  std::memcpy(&copy, static_cast<const void*>(&word), sizeof copy);
  TURNSTILE_ASSERT(copy == 0);
}
void keep_errno(Word& word, int self) {
  errno = self + 1;
  word.store(self);
  TURNSTILE_ASSERT(errno == self + 1);
}

/// Each process counts itself out, and frees the block if no more than `Left` others are still in.
template <int Left>
struct Freeing {
  explicit Freeing(int processes) : users(processes) {}
  void run(int /*self*/) {
    if (users.fetch_sub(1) - 1 <= Left) ::operator delete(block);
  }
  Word users;
  void* block = ::operator new(8);
};

void* const global_block = ::operator new(8);
void free_global_block(Word& /*word*/, int /*self*/) { ::operator delete(global_block); }

void initialise_static(Word& word, int self) {
  static const int first = self;
  word.store(first);
}

void seeded_generator(Word& word, int self) {
  std::minstd_rand generator(static_cast<unsigned>(self) + 1);
  word.store(static_cast<int>(generator() % 2));
}

void print_and_sleep(Word& word, int self) {
  std::printf("process %d\n", self);
  std::this_thread::sleep_for(std::chrono::seconds(10));
  std::this_thread::yield();
  word.store(self);
}

template <bool Holds>
void remember_in_containers(Word& word, int self) {
  std::vector<int> seen;
  std::map<int, std::string> names;
  word.store(self);
  while (seen.size() < 3) seen.push_back(word.load());
  for (const int value : seen) names[value] += std::string(40, 'x');
  TURNSTILE_ASSERT(names.size() <= (Holds ? 2U : 1U));
}

template <bool Holds>
void catch_across_steps(Word& word, int self) {
  try {
    word.store(self);
    throw std::runtime_error(std::to_string(word.load()));
  } catch (const std::runtime_error& error) {
    const int now = word.load();
    TURNSTILE_ASSERT(std::to_string(self) == error.what() || (Holds && now != self));
  }
}

struct Results {
  explicit Results(int /*processes*/) {}
  void run(int self) {
    flags[self].store(1, std::memory_order_release);
    seen[self] = flags[1 - self].load(std::memory_order_acquire);
  }
  void finish() const { TURNSTILE_ASSERT(seen[0] + seen[1] > 0); }
  Word flags[2];
  int seen[2]{};
};

struct Node {
  turnstile::atomic<Node*> next{nullptr};
  turnstile::atomic<bool> locked{true};
  int plain = 0;
};

enum class Storage : std::uint8_t { stack, heap, thread };
enum class Slip : std::uint8_t { none, leaves_early, reads_plain_field };

/// An MCS lock taken twice by each process, with its node wherever `Where` says.
template <Storage Where, Slip Fault = Slip::none>
struct Queue {
  explicit Queue(int processes) : expected(2 * processes) {}

  void run(int /*self*/) {
    for (int round = 0; round < 2; ++round) {
      if constexpr (Where == Storage::stack) {
        Node node;
        pass(node);
      } else if constexpr (Where == Storage::heap) {
        pass(*std::make_unique<Node>());
      } else {
        thread_local Node node;
        node.next = nullptr;
        node.locked = true;
        pass(node);
      }
    }
  }

  void pass(Node& node) {
    if (Node* predecessor = tail.exchange(&node, std::memory_order_acq_rel)) {
      if (Fault == Slip::reads_plain_field) node.plain = predecessor->plain;
      predecessor->next.store(&node, std::memory_order_release);
      while (node.locked.load(std::memory_order_acquire)) turnstile::spin();
    }
    count.write(count.read() + 1);
    Node* last = &node;
    if (tail.compare_exchange_strong(last, nullptr, std::memory_order_release)) return;
    while (node.next.load(std::memory_order_acquire) == nullptr) {
      if (Fault == Slip::leaves_early) return;
    }
    node.next.load(std::memory_order_relaxed)->locked.store(false, std::memory_order_release);
  }

  void finish() const { TURNSTILE_ASSERT(count.read() == expected); }

  int expected;
  turnstile::atomic<Node*> tail{nullptr};
  turnstile::var<int> count;
};

}  // namespace

#define EACH(Data, body, name) TURNSTILE_REGISTER((turnstile::seam::describe_test<Each<Data, (body)>>(name)))

TURNSTILE_LOCK(Tiring<InMember>, "private-member");
TURNSTILE_LOCK(Tiring<InVector>, "private-vector");
TURNSTILE_LOCK(Tiring<InStatic>, "private-static");
TURNSTILE_LOCK(Tiring<InThreadLocal>, "thread-local");
TURNSTILE_LOCK(Tiring<InGrowingVector>, "growing-vector");
TURNSTILE_LOCK(Tiring<InGlobalHeap>, "global-heap");
EACH(int, bump_plain, "shared-member");
EACH(Word, bump_global, "shared-global");
EACH(Word, bump_global_word, "global-atomic");
EACH(std::atomic<int>, bump_and_restore, "raw-atomic");
EACH(std::mutex, take_mutex, "mutex");
EACH(Word, read_clock, "clock");
EACH(Word, call_rand, "rand");
EACH(Word, ask_device, "random-device");
EACH(Word, start_thread, "thread");
EACH(Word, read_environment, "unknown-function");
EACH(Word, clear_with_memset, "memset");
EACH(Word, peek_with_memcpy<false>, "memcpy");
EACH(Word, peek_with_memcpy<true>, "memcpy-in-a-branch");
EACH(Word, keep_errno, "errno");
EACH(Word, free_global_block, "frees-global-block");
TURNSTILE_TEST(Freeing<0>, "freed-once");
TURNSTILE_TEST(Freeing<1>, "freed-twice");
EACH(Word, initialise_static, "static-initialiser");
EACH(Word, seeded_generator, "seeded-generator");
EACH(Word, print_and_sleep, "print-and-sleep");
EACH(Word, remember_in_containers<true>, "containers");
EACH(Word, remember_in_containers<false>, "containers-faulty");
EACH(Word, catch_across_steps<true>, "exceptions");
EACH(Word, catch_across_steps<false>, "exceptions-faulty");
TURNSTILE_TEST(Results, "results-for-finish");
TURNSTILE_TEST(Queue<Storage::stack>, "stack-node");
TURNSTILE_TEST(Queue<Storage::heap>, "heap-node");
TURNSTILE_TEST(Queue<Storage::thread>, "thread-local-node");
using DanglingQueue = Queue<Storage::stack, Slip::leaves_early>;
TURNSTILE_TEST(DanglingQueue, "dangling-node");
using NosyQueue = Queue<Storage::stack, Slip::reads_plain_field>;
TURNSTILE_TEST(NosyQueue, "foreign-stack");
