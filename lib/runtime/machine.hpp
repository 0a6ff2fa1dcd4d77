// Runs a subject's real code, one action at a time, each thread on a fiber. Memory is not its business:
// the caller says what each action reads. Only one machine may exist at a time in a process.
#pragma once

#include <memory>
#include <optional>
#include <set>
#include <string>
#include <unordered_set>
#include <vector>

#include "core/code.hpp"
#include "core/settings.hpp"
#include "runtime/catalogue.hpp"
#include "runtime/control.hpp"
#include "runtime/diagnosis.hpp"
#include "runtime/guard.hpp"
#include "runtime/imports.hpp"
#include "runtime/signals.hpp"
#include "support/pages.hpp"

namespace turnstile::runtime {

/// A thread has written plain memory. Earlier reads of it went unseen, so the work must start over on a
/// machine that keeps a ledger.
struct LedgerNeeded : std::exception {};

class Machine final : public Code {
 public:
  Machine(const seam::Subject& subject, const Settings& settings, bool keep_ledger);
  ~Machine() override;

  [[nodiscard]] ThreadId threads() const override { return control_.constructor; }
  Paused first_pause(ThreadId thread) override;
  Paused next_pause(ThreadId thread, std::string_view snapshot, Outcome outcome, Patience patience) override;
  [[nodiscard]] const std::deque<Location>& locations() const override { return catalogue_.locations(); }
  [[nodiscard]] const std::deque<Site>& sites() const override { return catalogue_.sites(); }

  [[nodiscard]] std::size_t cost() const override { return guard_.switches_each_run() ? 16 : 1; }

  // A run straight through, with no copying of stacks.
  void restart();
  void advance(ThreadId thread, Outcome outcome);
  [[nodiscard]] const Action& pending(ThreadId thread) const { return threads_[thread].pending; }
  /// Whether the last thread to run called `spin`, or yielded, on its way.
  [[nodiscard]] bool spun() const { return control_.spun; }
  [[nodiscard]] std::string snapshot(ThreadId thread);

  /// Whether a thread has got stuck, which takes a long time whenever it happens.
  [[nodiscard]] bool is_slow() const { return got_stuck_; }

  /// See Guard::relax. Snapshots can no longer be resumed afterwards.
  void relax() { guard_.relax(); }

  [[nodiscard]] const seam::Subject& subject() const { return *control_.subject; }
  [[nodiscard]] const Catalogue& catalogue() const { return catalogue_; }
  [[nodiscard]] const Layout& layout() const { return control_.layout; }
  [[nodiscard]] std::string name_of_thread(ThreadId thread) const { return thread_name(control_, thread); }
  [[nodiscard]] bool is_coordinator(ThreadId thread) const { return thread == control_.coordinator; }

  /// Whether the constructor left a cell like this one alive.
  [[nodiscard]] bool was_constructed(const Location& cell) const {
    return constructed_.contains(
        Catalogue::cell_key({.access = {.size = cell.size, .plain = cell.plain}, .address = cell.address}));
  }

  /// Throws the Error that a refusal action stands for.
  [[noreturn]] void refuse(const Action& action) const;

  /// The ways in which the runs so far have fallen short of the real program. Any of them rules out a proof.
  [[nodiscard]] std::vector<std::string> approximations() const;

 private:
  void construct();
  void begin(ThreadId thread);
  void resume(ThreadId thread, Outcome outcome, Patience patience);
  void run(ThreadId thread, Patience patience);
  void switch_to(ThreadId thread, Patience patience);
  template <class Run>
  Paused audited(SiteId from, Run run);
  Paused run_from(ThreadId thread, std::string_view snapshot, Outcome outcome, Patience patience);
  Paused pause(ThreadId thread);
  Action action_for(const Request& request);
  Action action_for(const Fault& fault, Patience patience);
  Action failure(const Diagnosis& diagnosis, Request request);
  LocationId locate(const Request& request);
  void require_cells_untouched();

  toolchain::Module module_;
  Pages space_;
  Pages control_pages_;
  Control& control_;
  Catalogue catalogue_;
  Signals signals_;
  Imports imports_;
  Guard guard_;
  seam::Backend old_backend_;
  std::size_t tls_bytes_;
  std::vector<ThreadState> threads_;
  std::unordered_set<std::uint64_t> constructed_;  // The cells that the constructor left alive.
  std::optional<Action> failed_construction_;
  std::vector<std::string> legacies_{""};         // Plain writes that ended threads leave for `finish`.
  std::unordered_set<std::uintptr_t> published_;  // Addresses in threads' heaps that were shared.
  std::vector<Range> released_;
  std::set<std::pair<SiteId, SiteId>> audited_;
  std::set<std::uintptr_t> plainly_read_;
  std::size_t runs_ = 0;
  std::size_t cells_checked_ = 0;
  bool got_stuck_ = false;
};

/// Calls `work(machine)`, and again on a machine with a ledger if that turns out to be needed.
template <class Work>
auto with_machine(const seam::Subject& subject, const Settings& settings, Work work) {
  try {
    Machine machine(subject, settings, false);
    return work(machine);
  } catch (const LedgerNeeded&) {
    Machine machine(subject, settings, true);
    return work(machine);
  }
}

}  // namespace turnstile::runtime
