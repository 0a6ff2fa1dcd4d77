// A subject that interprets a small random program, as a test or wrapped round a lock.
#include "engines/random_subject.hpp"

#include <array>
#include <cstdint>
#include <turnstile/locks/burns.hpp>
#include <turnstile/locks/dekker.hpp>
#include <turnstile/locks/peterson.hpp>
#include <turnstile/locks/symmetric.hpp>
#include <turnstile/turnstile.hpp>

#include "support/hash.hpp"

namespace turnstile::testing {
namespace {

struct RandomProgram {
  enum class Verb : std::uint8_t {
    load,
    store,
    own_store,
    own_load,
    exchange,
    compare,
    fence,
    await,
    retry,
    read,
    write,
    verbs
  };

  struct Line {
    Verb verb;
    unsigned location;
    int value;
    unsigned strength;
  };

  static constexpr std::size_t length = 4;
  std::array<std::array<Line, length>, 3> threads;
  unsigned forbidden;

  static RandomProgram from(std::uint64_t seed) {
    Random random(seed);
    RandomProgram program{.forbidden = random.below(64)};
    const unsigned weakest = random.below(3);
    for (auto& thread : program.threads) {
      for (Line& line : thread) {
        // The verbs that cause hangs and races come up less often.
        const auto verb = static_cast<Verb>(
            random.below(static_cast<unsigned>(random.below(2) == 0 ? Verb::verbs : Verb::await)));
        line = {verb, random.below(2), static_cast<int>(random.below(2)),
                weakest + random.below(3 - weakest)};
      }
    }
    return program;
  }
};

RandomProgram random_program;

class RandomTest {
 public:
  explicit RandomTest(int /*processes*/) {}

  void run(int self) { results_[self].write(interpret(self, 0, RandomProgram::length)); }
  void finish() const {
    TURNSTILE_ASSERT(((results_[0].read() * 7) + results_[1].read()) % 64 != random_program.forbidden);
  }

 protected:
  unsigned interpret(int self, std::size_t begin, std::size_t end) {
    using enum std::memory_order;
    using Verb = RandomProgram::Verb;
    unsigned summary = 0;
    for (std::size_t at = begin; at < end; ++at) {
      const auto [verb, location, value, strength] =
          random_program.threads[static_cast<std::size_t>(self)][at];
      const auto loading = std::array{relaxed, acquire, seq_cst}[strength];
      const auto storing = std::array{relaxed, release, seq_cst}[strength];
      const auto updating = std::array{relaxed, acq_rel, seq_cst}[strength];
      int seen = 0;
      switch (verb) {
        case Verb::load: seen = shared_[location].load(loading); break;
        case Verb::store: shared_[location].store(value, storing); break;
        case Verb::own_store: own_[self].store(value, storing); break;
        case Verb::own_load: seen = own_[location].load(loading); break;
        case Verb::exchange: seen = shared_[location].exchange(value, updating); break;
        case Verb::compare:
          seen = shared_[location].compare_exchange_weak(seen, value, updating) ? 1 : 0;
          break;
        case Verb::fence: turnstile::atomic_thread_fence(updating); break;
        case Verb::await:
          while ((value == 0 ? own_[location] : shared_[location]).load(loading) != 0) {
          }
          break;
        case Verb::retry:
          while (shared_[location].exchange(value, updating) != 0) {
          }
          break;
        case Verb::read: seen = summary % 2 == 1 ? data_.read() : 0; break;
        default:
          if (summary % 2 == 1) data_.write(1);
      }
      summary = (summary * 2) + static_cast<unsigned>(seen);
    }
    return summary;
  }

 private:
  turnstile::atomic<int> shared_[2];
  turnstile::atomic<int> own_[3];
  turnstile::var<int> data_;
  turnstile::var<unsigned> results_[3];
};

/// Test-and-set among random steps, which for some values of theirs skips the test.
class RandomLock : RandomTest {
 public:
  explicit RandomLock(int processes) : RandomTest(processes) {}

  void lock(int self) {
    if (interpret(self, 0, 2) == 1 + (random_program.forbidden % 6)) return;
    while (held_.exchange(true)) {
    }
  }

  void unlock(int self) {
    interpret(self, 2, 3);
    held_.store(false);
  }

 private:
  turnstile::atomic<bool> held_;
};

/// Its first write, its doorway and its entry can each fall on a step that no other thread sees.
template <class Lock>
class PaddedLock : RandomTest {
 public:
  explicit PaddedLock(int processes) : RandomTest(processes), lock_(processes) {}

  void lock(int self) {
    interpret(self, 0, random_program.forbidden % 3);
    if (random_program.forbidden % 4 == 0) doorway();
    lock_.lock(self);
    interpret(self, 2, 2 + (random_program.forbidden / 32));
  }

  void unlock(int self) {
    lock_.unlock(self);
    interpret(self, 3, 4);
  }

 private:
  Lock lock_;
};

}  // namespace

seam::Subject padded_lock(std::uint64_t seed) {
  using Verb = RandomProgram::Verb;
  random_program = RandomProgram::from(seed);
  for (auto& thread : random_program.threads) {
    for (RandomProgram::Line& line : thread) {
      if (line.verb >= Verb::compare) line.verb = line.value == 0 ? Verb::own_store : Verb::own_load;
    }
  }
  switch (seed % 4) {
    case 0: return seam::describe_lock<PaddedLock<locks::Peterson>>("padded");
    case 1: return seam::describe_lock<PaddedLock<locks::Symmetric>>("padded");
    case 2: return seam::describe_lock<PaddedLock<locks::Dekker>>("padded");
    default: return seam::describe_lock<PaddedLock<locks::Burns>>("padded");
  }
}

seam::Subject random_subject(bool is_lock, std::uint64_t seed) {
  random_program = RandomProgram::from(seed);
  return is_lock ? seam::describe_lock<RandomLock>("random") : seam::describe_test<RandomTest>("random");
}

}  // namespace turnstile::testing
