// Random programs, made of the loops that the search of graphs takes for idle and of near misses.
#include <array>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <turnstile/turnstile.hpp>

#include "engines/random_subject.hpp"
#include "support/hash.hpp"

namespace turnstile::testing {
namespace {

struct Move {
  unsigned verb = 0;
  unsigned cell = 0;
  unsigned strength = 0;
  int value = 0;
};
using Plan = std::array<std::array<Move, 3>, 3>;
constexpr unsigned verbs = 22;
Plan current_plan;

class Planned {
 public:
  explicit Planned(int /*processes*/) {}

  int run(int self) {
    int seen = 0;
    for (const Move move : current_plan[static_cast<std::size_t>(self)])
      move.verb < 12 ? spin_or_store(move, seen) : retry_or_block(move, seen);
    return seen;
  }

 private:
  struct Node {
    Node* next = nullptr;
    std::atomic<int> mark{0};
  };
  static constexpr auto relaxed = std::memory_order_relaxed;

  static std::memory_order order(Move move, std::memory_order middle) {
    return move.strength == 0 ? relaxed : move.strength == 1 ? middle : std::memory_order_seq_cst;
  }

  void spin_or_store(Move move, int& seen) {
    std::atomic<int>& cell = cells_[move.cell];
    const auto is_set = [&] { return cell.load(order(move, std::memory_order_acquire)) != 0; };
    int laps = 0;
    switch (move.verb) {
      case 0:
      case 1:
      case 2: cell.store(move.value + 1, order(move, std::memory_order_release)); break;
      case 3:
        while (!is_set()) turnstile::spin();
        break;
      case 4:
        while (!is_set()) seen = plain_[move.cell];
        break;
      case 5:
        while (!is_set()) plain_[move.cell] = move.value;
        break;
      case 6:
        while (!is_set() && laps < 2) ++laps;
        seen = laps;
        break;
      case 7:
        while (!is_set()) seen = cells_[1 - move.cell].load(relaxed);
        break;
      case 8: plain_[move.cell] = seen + 1; break;
      case 9: seen = plain_[move.cell]; break;
      case 10: TURNSTILE_ASSERT(seen != move.value + 1); break;
      default: std::atomic_thread_fence(order(move, std::memory_order_acq_rel));
    }
  }

  void retry_or_block(Move move, int& seen) {
    std::atomic<int>& cell = cells_[move.cell];
    const std::memory_order both = order(move, std::memory_order_acq_rel);
    std::unique_lock guard(mutex_, std::defer_lock);
    switch (move.verb) {
      case 12:
        for (seen = cell.load(relaxed); !cell.compare_exchange_weak(seen, seen + 1, both);) turnstile::spin();
        break;
      case 13:
        seen = cell.load(relaxed);
        do plain_[move.cell] = seen * move.value;
        while (!cell.compare_exchange_weak(seen, seen + 1, both));
        break;
      case 14:
        while (cell.exchange(1, both) != 0) turnstile::spin();
        seen = plain_[move.cell]++;
        cell.store(0, order(move, std::memory_order_release));
        break;
      case 15: push(move); break;
      case 16:
        if (const Node* node = top_.exchange(nullptr, both)) {
          seen = node->mark.load(relaxed) + (node->next != nullptr ? 1 : 0);
          if (move.value == 1) delete node;
        }
        break;
      case 17:
      case 18:
        guard.lock();
        ++guarded_;
        move.value == 0 ? changed_.notify_one() : changed_.notify_all();
        break;
      case 19:
        guard.lock();
        changed_.wait(guard, [&] { return guarded_ != 0 || (move.value == 1 && plain_[move.cell] != 0); });
        break;
      case 20:
        for (guard.lock(); guarded_ == 0; guard.lock()) guard.unlock();
        break;
      default: seen = guard.try_lock() ? 0 : 1;
    }
  }

  void push(Move move) {
    Node* const node = new Node;
    if (move.value == 1) cells_[move.cell].fetch_add(1, relaxed);
    Node* top = top_.load(relaxed);
    do {
      node->next = top;
      node->mark.store(top != nullptr ? 1 : 0, relaxed);
    } while (!top_.compare_exchange_weak(top, node, order(move, std::memory_order_release), relaxed));
  }

  std::array<std::atomic<int>, 2> cells_{};
  std::array<int, 2> plain_{};
  std::atomic<Node*> top_{nullptr};
  std::mutex mutex_;
  std::condition_variable changed_;
  int guarded_ = 0;
};

/// The same threads, with all that they share on a stack, and a claim about what they saw.
struct OnStack {
  int processes;

  void run(int self) const {
    if (self != 0) return;
    Planned planned(processes);
    std::array<int, 2> seen{};
    std::thread other([&] { seen[1] = planned.run(1); });
    std::thread([&] { seen[0] = planned.run(0); }).join();
    other.join();
    TURNSTILE_ASSERT(seen[0] + seen[1] != current_plan[2][0].value + 1);
  }
};

}  // namespace

seam::Subject planned_program(std::uint64_t seed) {
  Random random(seed);
  for (auto& moves : current_plan) {
    for (Move& move : moves)
      move = {random.below(verbs), random.below(4) / 3, random.below(3), static_cast<int>(random.below(2))};
  }
  return seed % 2 == 0 ? seam::describe_test<Planned>("program") : seam::describe_test<OnStack>("program");
}

}  // namespace turnstile::testing
