// Runs a subject's or program's real code, one action at a time, each thread on a fiber. What an action reads
// is not its business: the caller says. Only one machine may exist at a time in a process.
//
// It can be driven in three ways: from snapshots of isolated threads (Code), from snapshots of threads that
// share memory (SharedCode), and straight through in either mode.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "core/result.hpp"
#include "core/settings.hpp"
#include "core/shared_code.hpp"
#include "runtime/catalogue.hpp"
#include "runtime/diagnosis.hpp"
#include "runtime/footprint.hpp"
#include "runtime/guard.hpp"
#include "runtime/imports.hpp"
#include "runtime/ledger.hpp"
#include "runtime/signals.hpp"
#include "runtime/tripwires.hpp"
#include "support/error.hpp"
#include "support/pages.hpp"
#include "support/range_set.hpp"
#include "toolchain/variables.hpp"

namespace turnstile::runtime {

/// The threads do something that isolated ones cannot. The message says where and what.
struct SharingNeeded : Error {
  using Error::Error;
};

/// Whether its code reports its plain accesses, so that its threads may share memory.
bool is_instrumented(const seam::Subject& subject);

class Machine final : public Code, public SharedCode {
 public:
  Machine(const seam::Subject& subject, const Settings& settings, Mode mode);
  /// For running a schedule that an earlier machine has labelled.
  Machine(const seam::Subject& subject, const Settings& settings, const Schedule& schedule);
  ~Machine() override;

  /// Where threads start each other, all that have been seen so far.
  [[nodiscard]] ThreadId threads() const override {
    return static_cast<ThreadId>(threads_.size()) - (is_shared() ? 0 : 1);
  }
  [[nodiscard]] const std::deque<Location>& locations() const override { return catalogue_.locations(); }
  [[nodiscard]] const std::deque<Site>& sites() const override { return catalogue_.sites(); }

  // isolated.cpp
  Paused first_pause(ThreadId thread) override;
  Paused next_pause(ThreadId thread, std::string_view snapshot, Outcome outcome, Patience patience) override;
  [[nodiscard]] std::size_t cost() const override { return guard_ ? 16 : 1; }

  // shared.cpp
  [[nodiscard]] ThreadId roots() const override { return 1; }
  [[nodiscard]] ThreadId parent_of(ThreadId thread) const override { return threads_[thread].parent; }
  Paused before_start(ThreadId thread, Value launch) override;
  Stretch stretch(ThreadId thread, std::string_view snapshot, Outcome outcome, Patience patience) override;
  Value read_wide(LocationId location) override { return latest_value(location); }
  void write_wide(LocationId location, Value value) override { put_value(locations()[location], value); }
  bool leaks(std::span<const std::string_view> snapshots) override {
    return leaked_block(snapshots).has_value();
  }
  [[nodiscard]] std::optional<Range> leaked_block(std::span<const std::string_view> snapshots) const;
  void hide_fresh_atomics(bool hides) override { control_.hides_fresh_atomics = hides; }

  // A run straight through, with no copying of stacks.
  void restart();
  /// False if more of a stack has turned out to be shared, so that the run must be made again.
  [[nodiscard]] bool advance(ThreadId thread, Outcome outcome);
  [[nodiscard]] const Action& pending(ThreadId thread) const { return threads_[thread].state.pending; }
  /// Whether the last thread to run called `spin`, or yielded, on its way.
  [[nodiscard]] bool spun() const { return control_.notes.spun; }
  [[nodiscard]] std::string snapshot(ThreadId thread);
  /// Where memory is shared: what the last thread to run did to it, and the value of an atomic in it.
  [[nodiscard]] const Footprint& footprint() const { return footprint_; }
  [[nodiscard]] Value latest_value(LocationId location);
  void set_latest_value(LocationId location, Value value);
  /// The words that differ from how they started.
  [[nodiscard]] std::string changed_memory() const;

  // For traces.
  void keep_call_stacks();
  [[nodiscard]] const Journal& journal() const { return control_.journal; }
  [[nodiscard]] const CallStack& call_stack(ThreadId thread) const { return threads_[thread].stack; }
  [[nodiscard]] std::vector<toolchain::Frame> frames(ThreadId thread) const;
  /// For an address on a stack.
  [[nodiscard]] bool is_alive(std::uintptr_t address) const;
  /// Calls turnstile_failing_step on the thread's stack: now, or at that entry of its next run.
  void stop_in(ThreadId thread);
  void stop_at_entry(std::size_t entry) { control_.stop_at = entry; }

  /// Whether a thread has got stuck, which takes a long time whenever it happens.
  [[nodiscard]] bool is_slow() const { return got_stuck_; }
  [[nodiscard]] bool is_shared() const { return shares_memory(control_.mode); }
  /// Whether taking freed blocks back at once would have changed an address.
  [[nodiscard]] bool could_reuse() const { return facts_.contains("reuse"); }
  /// Marks a schedule of this machine's with what a replay needs to know.
  void label(Schedule& schedule) const;

  [[nodiscard]] const seam::Subject& subject() const { return *control_.subject; }
  [[nodiscard]] const Control& control() const { return control_; }
  [[nodiscard]] const Catalogue& catalogue() const { return catalogue_; }
  [[nodiscard]] const Layout& layout() const { return control_.layout; }
  [[nodiscard]] std::string name_of_thread(ThreadId thread) const;
  [[nodiscard]] bool is_coordinator(ThreadId thread) const {
    return threads_[thread].role == Launch::coordinator;
  }
  /// Whether the constructor left a cell like this one alive.
  [[nodiscard]] bool was_constructed(const Location& cell) const {
    return constructed_.contains(
        Catalogue::cell_key({.access = {.size = cell.size, .plain = cell.plain}, .address = cell.address}));
  }
  [[nodiscard]] bool tolerates(const CallStack& stack) const;
  [[nodiscard]] bool tolerates(const Site& site) const;

  /// Throws the Error that a refusal action stands for.
  [[noreturn]] void refuse(const Action& action) const;
  /// The ways in which the runs so far have fallen short of the real program. Any of them rules out a proof.
  [[nodiscard]] std::vector<std::string> approximations() const;
  [[nodiscard]] std::vector<std::string> warnings() const;
  [[nodiscard]] std::set<std::string> facts() const override;
  bool absorb(const std::set<std::string>& facts) override;
  void after_fork() override;
  [[nodiscard]] bool has_fixed_addresses() const override { return subject().code != nullptr; }

 private:
  static constexpr std::string_view warning_prefix = "warning: ";

  struct Locals {
    std::vector<toolchain::Frame> frames;
    RangeSet living;
  };
  /// A word of the running thread's own stack that has shared bytes.
  struct StackWord {
    std::uintptr_t address = 0;
    std::uint8_t shared = 0;
    std::uint8_t was_alive = 0;  // Of those.
    Value laid = 0;              // What the run started with.
  };
  struct OwnStack {
    Locals locals;
    std::vector<StackWord> words;
  };
  struct Thread {
    ThreadState state;
    std::int64_t role = Launch::other;
    ThreadId parent = none;
    CallStack stack;
    std::size_t depth = 0;                                // The most of its stack that it has used.
    std::map<std::uintptr_t, std::uint8_t> shared_bytes;  // Of its stack, by word.
    std::size_t discoveries = 0;
    bool uses_errno = false;  // These two hold if they did in any run.
    bool was_given_errno = false;
  };

  // machine.cpp
  ThreadId add_thread(std::int64_t role, ThreadId parent);
  void prepare_start(ThreadId thread, Value launch);
  void load_state(ThreadId thread, std::string_view& snapshot);
  void load_stack(ThreadId thread, std::string_view bytes);
  void resume(ThreadId thread, Outcome outcome, Patience patience);
  void run(ThreadId thread, Patience patience);
  void note_received(ThreadId thread, Value value);
  void switch_to(ThreadId thread, Patience patience);
  bool answer(const Request& request);
  void take_notes();
  void put_value(const Location& location, Value value);
  // actions.cpp
  Action action_for(const Request& request);
  Action action_for(const Fault& fault, Patience patience);
  std::optional<Diagnosis> diagnose_nets(const Fault& fault) const;
  std::optional<Diagnosis> check_writer(const Request& request) const;
  Action failure(const Diagnosis& diagnosis, Request request);
  LocationId locate(const Request& request);
  ThreadId next_child(ThreadId parent);
  [[noreturn]] void need_sharing(std::string_view what) const;
  // isolated.cpp
  void construct();
  void begin_isolated(ThreadId thread);
  void book_run();
  Paused pause(ThreadId thread);
  // shared.cpp
  void mark_tolerated(const Action& taken);
  bool advance_shared(ThreadId thread, Outcome outcome);
  void remember_words();
  // stacks.cpp
  [[nodiscard]] Locals locals_of(ThreadId thread) const;
  Locals end_blocks(ThreadId thread, const Locals& before);
  void mark_dead(ThreadId thread, const RangeSet& living, std::vector<Touch>& touches) const;
  OwnStack watch_stack(ThreadId thread);
  bool sum_up_run(ThreadId thread, const Action& taken, OwnStack& own);
  void report_stack(ThreadId thread, const Action& taken, const OwnStack& own,
                    std::vector<Touch>& touches) const;
  bool share_bytes(std::uintptr_t address, std::uint8_t mask);
  void report_word(const StackWord& word, const RangeSet& living, bool is_first,
                   std::vector<Touch>& touches) const;

  const Settings& settings_;
  toolchain::Module module_;
  Pages space_;
  Pages control_pages_;
  Control& control_;
  Pages journal_pages_;
  Pages stack_pages_;
  Catalogue catalogue_;
  Signals signals_;
  Imports imports_;
  std::optional<Guard> guard_;
  std::optional<Tripwires> tripwires_;
  seam::Backend old_backend_;
  std::vector<Thread> threads_;  // Isolated ones are followed by the constructor.
  std::unordered_map<Value, Launch> launches_;
  Footprint footprint_;
  std::map<std::uintptr_t, Value>
      originals_;  // Of the words that the constructor, or a run straight through, has written.
  std::set<std::string> facts_;
  mutable std::unordered_map<std::uintptr_t, bool> tolerated_calls_;
  std::string tls_before_;
  bool got_stuck_ = false;
  bool has_raw_steps_ = false;

  Ledger ledger_;
  std::unordered_set<std::uint64_t> constructed_;  // The cells that the constructor left alive.
  std::optional<Action> failed_construction_;
  std::vector<std::string> legacies_{""};         // Plain writes that ended threads leave for `finish`.
  std::unordered_set<std::uintptr_t> published_;  // Addresses in threads' heaps that were shared.
  std::vector<Range> released_;
  std::size_t cells_checked_ = 0;
};

}  // namespace turnstile::runtime
