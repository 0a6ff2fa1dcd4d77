// Each variant replaces one step that the paper's proofs rely on.

#include <turnstile/locks/asymmetric.hpp>
#include <turnstile/locks/single_writer.hpp>
#include <turnstile/locks/symmetric.hpp>
#include <turnstile/turnstile.hpp>

namespace {

using turnstile::locks::AsymmetricAlgorithm;
using turnstile::locks::SingleWriterAlgorithm;
using turnstile::locks::SymmetricAlgorithm;

struct AsPrinted : SingleWriterAlgorithm<AsPrinted> {
  using SingleWriterAlgorithm::SingleWriterAlgorithm;
  void await_revocation(int self) {
    while (turn_.load() != self) turnstile::spin();
  }
};

struct NoExitWait : SingleWriterAlgorithm<NoExitWait> {
  using SingleWriterAlgorithm::SingleWriterAlgorithm;
  static void await_revocation(int /*self*/) {}
};

struct SwappedExit : AsymmetricAlgorithm<SwappedExit> {
  using AsymmetricAlgorithm::AsymmetricAlgorithm;
  void unlock(int self) {
    turn_.store(thinking);
    flag_[self].store(Flag::remainder);
  }
};

struct NoRecheck : SymmetricAlgorithm<NoRecheck> {
  using SymmetricAlgorithm::SymmetricAlgorithm;
  static bool has_won(int candidates) { return candidates == 1; }
};

struct NoThinking : SymmetricAlgorithm<NoThinking> {
  using SymmetricAlgorithm::SymmetricAlgorithm;
  static void start_thinking() {}
};

struct NoEntryWait : SymmetricAlgorithm<NoEntryWait> {
  using SymmetricAlgorithm::SymmetricAlgorithm;
  static void await_decision() {}
};

struct NoWithdrawal : SymmetricAlgorithm<NoWithdrawal> {
  using SymmetricAlgorithm::SymmetricAlgorithm;
  bool has_lost(int /*self*/, int /*lowest*/) { return turn_.load() != free; }
};

struct ScanFromZero : SymmetricAlgorithm<ScanFromZero> {
  using SymmetricAlgorithm::SymmetricAlgorithm;
  static int scan_start(int /*self*/) { return 0; }
};

}  // namespace

TURNSTILE_LOCK(AsPrinted, "single-writer-as-printed");
TURNSTILE_LOCK(NoExitWait, "single-writer-no-exit-wait");
TURNSTILE_LOCK(SwappedExit, "asymmetric-swapped-exit");
TURNSTILE_LOCK(NoRecheck, "symmetric-no-recheck");
TURNSTILE_LOCK(NoThinking, "symmetric-no-thinking");
TURNSTILE_LOCK(NoEntryWait, "symmetric-no-entry-wait");
TURNSTILE_LOCK(NoWithdrawal, "symmetric-no-withdrawal");
TURNSTILE_LOCK(ScanFromZero, "symmetric-scan-from-zero");
