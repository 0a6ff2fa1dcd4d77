// The paper's lemmas as assertions on the real algorithms. Each probe wraps a step with ghost variables that
// the algorithm never reads, and each comes with a broken subject on which it must fail.

#include <turnstile/locks/asymmetric.hpp>
#include <turnstile/locks/single_writer.hpp>
#include <turnstile/locks/symmetric.hpp>
#include <turnstile/turnstile.hpp>

namespace {

using turnstile::locks::SymmetricAlgorithm;

/// No two processes are between entering and handing the turn on.
template <bool Rechecks>
class ExtendedSection : public SymmetricAlgorithm<ExtendedSection<Rechecks>> {
  using Base = SymmetricAlgorithm<ExtendedSection>;

 public:
  using Base::Base;

  void lock(int self) {
    Base::lock(self);
    const bool someone_is_in_the_extended_section = inside_.exchange(true);
    TURNSTILE_ASSERT(!someone_is_in_the_extended_section);
  }

  // A process may stall before either line, so clearing the ghost first shortens nothing.
  void hand_over(int next) {
    inside_.store(false);
    Base::hand_over(next);
  }

  bool has_won(int candidates) { return Rechecks ? Base::has_won(candidates) : candidates == 1; }

 private:
  turnstile::atomic<bool> inside_;
};

/// No two processes have passed the test for a free turn and not yet taken it.
template <bool CountsCandidates>
class FreeTurn : public SymmetricAlgorithm<FreeTurn<CountsCandidates>> {
  using Base = SymmetricAlgorithm<FreeTurn>;

 public:
  using Base::Base;

  void take_turn(int self) {
    const bool someone_is_about_to_take_the_turn = taking_.exchange(true);
    TURNSTILE_ASSERT(!someone_is_about_to_take_the_turn);
    taking_.store(false);
    Base::take_turn(self);
  }

  bool has_won(int candidates) { return Base::has_won(CountsCandidates ? candidates : 1); }

 private:
  turnstile::atomic<bool> taking_;
};

/// Only the coordinator writes the turn.
template <class Lock>
struct SoleWriter : Lock {
  explicit SoleWriter(int processes) : Lock(processes) {
    turnstile::only_written_by(this->turn_, turnstile::coordinator);
  }
};

}  // namespace

TURNSTILE_LOCK(ExtendedSection<true>, "extended-section");
TURNSTILE_LOCK(ExtendedSection<false>, "extended-section-no-recheck");
TURNSTILE_LOCK(FreeTurn<true>, "free-turn");
TURNSTILE_LOCK(FreeTurn<false>, "free-turn-no-count");
TURNSTILE_LOCK(SoleWriter<turnstile::locks::SingleWriter>, "sole-writer");
TURNSTILE_LOCK(SoleWriter<turnstile::locks::Asymmetric>, "sole-writer-asymmetric");
