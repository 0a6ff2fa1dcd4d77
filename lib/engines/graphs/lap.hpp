// Idle laps. A thread that has gone round a loop without effect is stopped there, since another execution has
// it read the later values in the first place.
// Keeps: every violation. Take a real execution up to its first violation, and take out its laps.
//
// 1. What is left is an execution that RC11 allows, with no more in happens-before. A lap holds only reads,
//    fences, and three kinds of write: an update that writes the value it read, a store that repeats the
//    thread's last one there, and a pair that cancels out, as lock and unlock do. A reader of the first two
//    reads the write before them instead. The last step may also be a read that stands for the lap's first, a
//    load of the same location: a failed compare-exchange that hands its value to the next try. Or it is a
//    load right after a spurious, relaxed failure, which could as well have failed by reading the same store.
// 2. No other thread can tell. It could only by trying the lock of a pair, by a notify_one that a dropped
//    write would have spent on another sleeper, or by a write between a store and its repetition. So a write
//    is not dropped where any thread ever does that (`is_visible`). This is not circular: up to the first
//    such step of a real execution nobody could tell, so the search reaches that step too.
// 3. The thread cannot tell. Its real state after the lap is a *variant* of the node that it is taken to be
//    at. Every variant is run along every edge of its node, now and whenever one is added. It must ask for
//    the same action next with the same locals alive, write the same bytes and read no others, and so becomes
//    a variant of the next node. A counter without end gives variants without end, reaches `--spins` and
//    rules out a proof.
// 4. Memory cannot tell. Real bytes may differ from the search's only until the thread next writes an atomic
//    or ends. Up to then any other thread that touches them races with the write that made them differ.
// 5. No race is lost, nor a write that falls between a store and its repetition. If the other access does not
//    depend on the thread's later steps, both are in the execution that stops after the lap. If it does and
//    is not ordered after them, it is compared with the lap's footprint (`meets`), and a conflict has the lap
//    followed like any other edge. Bytes that the thread has written since its last atomic write or fence
//    need no place in the footprint: what races with the lap races with that write.
// 6. No hang is lost. A thread that goes round for ever ends up in a lap that reads only the latest values.
//
// Any other loop is followed. Checked by "no reduction of graphs changes a result", "no race hides in a lap
// that is dropped" and "compiled programs behave alike with reductions, without them and when sampled".
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "engines/graphs/tree.hpp"
#include "engines/graphs/usage.hpp"

namespace turnstile::graphs {

inline constexpr unsigned longest_lap = 256;

enum class Effect : std::uint8_t { none, rewrites, repeats, opens, closes, lasting };

/// Whether the node stores what the thread last stored there, and in the same way.
bool repeats_store(const Node& node, const Tree& tree);
Effect effect_of(const Edge& edge);
/// Whether the action's outcome can depend on a lock being held for a moment, or on a brief sleeper.
bool inspects(const Action& action);

/// Walks back over edges, and says when they close all that they open, and nothing else.
class Balance {
 public:
  void add_earlier(const Edge& edge, Effect effect);
  [[nodiscard]] bool is_even() const;

 private:
  struct Account {
    LocationId location;
    Value sum;
    bool starts_by_opening;
  };
  std::vector<Account> accounts_;
};

struct Lap {
  struct Write {
    Effect effect;
    WordId word;
    std::uint8_t mask;
  };

  /// Nothing if the plain accesses from `anchor` to `last` forbid it. Their steps must be droppable and even.
  static std::optional<Lap> describe(const Edge& last, Node& anchor, Edge* stand_in, const Tree& tree);

  [[nodiscard]] bool is_visible(Usages& usages) const;
  /// Whether these accesses conflict with this lap, or with one that starts inside it.
  [[nodiscard]] bool meets(const std::function<Use(WordId)>& accesses) const;
  /// Whether the thread would go round for ever on memory as it is.
  [[nodiscard]] bool is_endless(const std::function<Value(LocationId)>& latest) const;

  Node* anchor = nullptr;  // Where it starts.
  /// If the last step hands on its value: the edge for that value, along which the thread goes on.
  Edge* stand_in = nullptr;
  std::vector<const Edge*> edges;  // Last first.
  std::vector<Write> writes;
  std::map<WordId, Use> footprint;
  Bytes left;               // What its plain writes leave in real memory.
  Bytes known;              // What the search's memory is known to hold in their place.
  bool is_checked = false;  // Against the edges that were known when it was guessed.
  bool was_pruned = false;
};

}  // namespace turnstile::graphs
