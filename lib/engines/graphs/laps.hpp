// Idle laps. A thread that has gone round a loop without effect is stopped there, since another execution has
// it read the later values in the first place. That a lap is idle is first guessed, and then checked.
//
// The guess. Steps may be dropped if each is a read, a fence, an update that writes the value it read, a
// store that repeats the thread's last one there with no other write between, or half of a pair that cancels
// out, such as lock and unlock. Taking them out of an execution leaves one that RC11 allows, with no more in
// happens-before. A lap is a run of such steps after which the thread asks for what it asked for before them.
// Or the last step reads what an earlier load did, no more weakly, and the thread goes on as if that load had
// read this value: a failed compare-exchange that hands its value to the next try. Or a relaxed
// compare-exchange fails spuriously and the very next step loads another value from its location; it could as
// well have read that store itself and failed in earnest, which adds nothing to happens-before or to psc.
//
// The check. The thread's real state after the lap is a variant of the node that it is taken to be at. Every
// variant is run along every edge of its node, now and whenever one is added. It must do what the edge does,
// and so becomes a variant of the next node; at the end of a lap it may come back to any node that the guess
// allows. So by induction every real run of the thread is a path of the tree plus steps that may be dropped.
// Dead registers and bounded back-off give finitely many variants. A counter without end reaches `--spins`,
// and rules out a proof. If the check fails, the lap is followed like any other edge.
//
// Keeps: every violation. Races of the dropped accesses show in the executions that stop after the lap, or
// else need a writer that depends on the thread's later steps without knowing them, which `Watch` catches.
// A lap that drops a node takes over its watches. Those see plain writes only, so a lap is refused if it
// reads plainly what others write atomically, or the other way round. Hangs are laps that read only the
// latest values.
//
// Relies on: the assumptions that each lap lists, which are tested against the whole search's
// Usage. Plain bytes that a lap leaves changed are never accessed atomically, and are the thread's alone or
// are mended before it next publishes anything; see also `drop_write`. Checked by "no reduction of graphs
// changes a result" and "no race hides in a lap that is dropped".
#pragma once

#include <deque>
#include <optional>
#include <set>
#include <utility>

#include "engines/graphs/tree.hpp"
#include "engines/graphs/usage.hpp"

namespace turnstile::graphs {

struct Assumption {
  enum class Kind : std::uint8_t {
    is_private,
    is_constant,
    has_one_writer,
    is_uncontended,
    is_never_tried,
    is_never_stored,  // Atomically, by another thread.
    is_never_peeked,  // Read plainly by another thread that may run at the same time.
    is_never_notified_singly
  };

  Kind kind;
  WordId word;
  std::uint8_t mask;

  auto operator<=>(const Assumption&) const = default;
};

struct Lap {
  std::set<Assumption> assumptions;
  std::vector<std::pair<WordId, std::uint8_t>> footprint;
  std::uint32_t shortest_from = none;  // The depth of the deepest ancestor that a variant has come back to.
  bool is_checked = false;             // Against the edges that were known when it was guessed.
  bool was_pruned = false;
};

class Laps {
 public:
  Laps(Tree& tree, Usages& usages, const Settings& settings);

  /// Adds the edge that the thread takes on memory as it is. Throws Outdated if an earlier guess turns out
  /// wrong.
  Edge& grow(Node& node, const Reply& reply, Outcome outcome);

  /// Whether an execution whose lap can never change may be given up at once, since no race can be lost.
  bool may_prune(Edge& lap);
  /// Throws Outdated if what the search has done since contradicts a lap.
  void test_assumptions();
  /// The lap is followed from now on. Throws Outdated.
  [[noreturn]] void withdraw(const Edge& lap);
  /// Whether the thread would go round for ever on memory as it is.
  [[nodiscard]] static bool is_endless(const Edge& lap, const std::function<Value(LocationId)>& latest);

  /// Part of the search was done without knowing something that it needed, so it must be gone over again.
  bool take_second_look() { return std::exchange(needs_second_look_, false); }
  [[nodiscard]] bool needs_second_look() const { return needs_second_look_; }
  /// The site of a loop whose variants had no end.
  [[nodiscard]] std::optional<SiteId> overflow() const { return overflow_; }
  [[nodiscard]] unsigned most_laps() const { return most_laps_; }
  /// For a new, empty tree.
  void clear();
  void keep_nodes(const std::function<void(Node*)>& keep) const;
  /// Called with each new node.
  std::function<void(Node&)> on_node;

  // For the workers of one search, each of which must accept every other's laps.
  void write_laps(Writer& out) const;
  void adopt_laps(Reader& in);
  void write_withdrawn(Writer& out) const;
  void absorb_withdrawn(Reader& in);

 private:
  /// Where a run of droppable steps can lead.
  struct Landing {
    Node* anchor = nullptr;  // Where they start.
    Edge* handed = nullptr;  // The anchor's edge for the value that the last step read, if it is handed on.
  };
  struct Task {
    Node* node;
    Variant variant;
    Edge* edge;
  };
  /// One check of variants, all of one origin.
  struct Trial {
    Edge* origin = nullptr;
    std::deque<Task> tasks;
    std::set<Node*> touched;
    unsigned failed_after = 0;
  };

  Edge& add(Node& node, const Reply& reply, Outcome outcome, Stretch stretch);
  Edge* follow_given(Node& node, Outcome outcome, bool writes, const std::vector<Touch>& given);
  Stretch run_given(const Node& node, std::string_view snapshot, Outcome outcome,
                    const std::vector<Touch>& given);
  bool guess(Edge& edge, const Stretch& stretch, unsigned& failed_after);
  Edge* after_real_failure(const Edge& edge, const Stretch& stretch);
  bool drifts_apart(const Edge& edge, const Node& target, std::string variant);
  std::vector<Landing> landings(Edge& edge, const Stretch& stretch);
  bool land(Trial& trial, Edge& edge, const Landing& landing, const Variant& variant, const Stretch& stretch);
  [[nodiscard]] bool reads_differences(const Action& action, const Differences& differences) const;
  bool pass(Trial& trial, Edge& edge, Variant variant, const Stretch& stretch);
  void drop(Trial& trial, Node& anchor, const Edge& edge, const Edge* twin, bool is_last);
  void drop_write(Trial& trial, const Touch& touch, const Edge* twin);
  void watch(Trial& trial, Node& anchor, WordId word, std::uint8_t mask, bool is_plain,
             const Edge* along = nullptr);
  void add_watch(Trial& trial, Node& node, const Watch& watch);
  void bequeath(Trial& trial, Node& last, const Landing& landing);
  void attach(Trial& trial, Node& node, Variant variant);
  bool run_tasks(Trial& trial);
  void check_pending();
  bool holds(const Edge& lap);
  [[nodiscard]] std::uint64_t shape_of(const Edge& lap, const Node& target) const;
  void assume(Trial& trial, Assumption::Kind kind, LocationId location) const;

  Tree& tree_;
  Usages& usages_;
  bool is_on_;
  bool seeks_leaks_;
  unsigned most_laps_;
  std::vector<Edge*> laps_;
  std::deque<Task> pending_;
  /// By path: how many of its landings have been refuted. Also holds the shapes that are no longer guessed.
  std::map<std::uint64_t, unsigned> withdrawn_;
  std::map<SiteId, unsigned> late_withdrawals_;
  std::optional<SiteId> overflow_;
  unsigned nesting_ = 0;
  bool needs_second_look_ = false;
};

}  // namespace turnstile::graphs
