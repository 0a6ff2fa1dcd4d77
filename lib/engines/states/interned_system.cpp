// Many global states share one memory and differ only in where the other threads stand. So each memory is
// stored once, and what one thread can do to it from one place is worked out once and hung on it.
//
// Read pruning. A read that leaves the thread where it was is skipped, and of relaxed loads that lead to one
// place only the oldest is taken. Within a transaction, any state is skipped that differs from another only
// by larger views.
//
// Keeps: every violation, and a way into every hang. The state that stays has the smaller view, so it can do
// all that the other can, and the search for hangs prunes nothing.
//
// Relies on: a smaller view is never worse for the program, which rules out `notify_one` (memory/shape.hpp),
// and load buffering is not sought. A single read is skipped only if it cannot race, and no fence will
// acquire from it. Checked by "no reduction changes a verdict".

#include <algorithm>
#include <memory>
#include <span>
#include <utility>

#include "engines/states/bound_program.hpp"
#include "engines/states/system.hpp"
#include "engines/states/transactions.hpp"
#include "engines/states/word_pool.hpp"
#include "memory/operations.hpp"

namespace turnstile::states {
namespace {

using automaton::Edge;
using memory::Memory;

class InternedSystem final : public System {
 public:
  InternedSystem(const Program& program, const memory::Shape::Options& options, Shortcuts shortcuts)
      : System(program),
        bound_(program, options),
        memory_field_(add_field(Word{1} << 32U)),
        prune_(shortcuts.prunes_reads && !bound_.shape().notifies_singly && !options.keeps_races &&
               options.suspects.empty()),
        takes_transactions_(shortcuts.takes_transactions && allows_transactions(program, bound_.shape())) {
    std::vector<Word> words;
    WordPool::Cursor cursor;
    bound_.initial_memory().save(words);
    first_memory_ = pool_.intern(words, cursor);
  }

  [[nodiscard]] std::vector<Word> initial() const override {
    std::vector<Word> state = System::initial();
    memory_field_.set(state.data(), first_memory_);
    return state;
  }

  std::unique_ptr<Expander> expander() override;

  bool is_asleep(const Word* state, ThreadId thread) const override {
    return local(state, thread).action.op == Op::wait && memory_of(state).is_asleep(thread);
  }

  [[nodiscard]] std::vector<Choice> choices(std::span<const Move> moves) const override {
    Memory memory = bound_.initial_memory();
    memory.start_tracing();
    std::vector<StateId> places(program().thread_count());
    std::vector<memory::Pick> picks;
    std::vector<Choice> result;
    for (const Move& move : moves) {
      StateId& place = places[move.thread];
      const memory::Operation& operation = bound_.operation(move.thread, place);
      memory.list_picks(move.thread, operation, picks);
      const memory::Pick& pick = picks.at(move.pick);
      result.push_back(memory.choice_for(move.thread, operation, pick));
      if (move.fails()) break;
      const Edge& edge = program().threads[move.thread][place].edges[slot_of(memory, operation, pick)];
      memory.perform(move.thread, operation, pick, edge.writes);
      bound_.arrive(memory, move.thread, std::exchange(place, edge.target), edge.target);
    }
    return result;
  }

 private:
  friend class InternedExpander;

  Memory memory_of(const Word* state) const {
    Memory memory = bound_.initial_memory();
    memory.load(pool_.words(memory_field_.get(state)));
    return memory;
  }

  BoundProgram bound_;
  WordPool pool_;
  Field memory_field_;
  WordPool::Id first_memory_ = 0;
  bool prune_;
  bool takes_transactions_;
};

class InternedExpander final : public Expander {
 public:
  explicit InternedExpander(InternedSystem& system)
      : Expander(system),
        interned_(system),
        bound_(system.bound_),
        pool_(system.pool_),
        before_(bound_.initial_memory()),
        after_(before_) {
    if (system.takes_transactions_) transactor_.emplace(system.program(), bound_, system.prune_);
  }

  void harvest(std::span<const Word> states, Harvest& out) override {
    constexpr std::size_t group = 16;
    const std::size_t width = interned_.width();
    while (!states.empty()) {
      const auto batch = states.first(std::min(states.size(), group * width));
      for (std::size_t at = 0; at < batch.size(); at += width)
        __builtin_prefetch(pool_.at<Word>(interned_.memory_field_.get(&batch[at])));
      for (std::size_t at = 0; at < batch.size(); at += width) {
        __builtin_prefetch(pool_.at<Word>(
            pool_.note(interned_.memory_field_.get(&batch[at])).load(std::memory_order_relaxed)));
      }
      Expander::harvest(batch, out);
      states = states.subspan(batch.size());
    }
  }

  void latest_values(const Word* state, std::span<automaton::ValueId> values) override {
    load(interned_.memory_field_.get(state));
    for (LocationId location = 0; location < values.size(); ++location)
      values[location] = before_.value_at(location, before_.latest(location));
  }

  void expand(const Word* state, Scope scope, Successors& out) override {
    out.moves.clear();
    out.states.clear();
    if (transactor_ && scope == Scope::safety) {
      transact(state, out);
      return;
    }
    const WordPool::Id memory = interned_.memory_field_.get(state);
    for (ThreadId thread = 0; thread < interned_.program().thread_count(); ++thread) {
      const StateId place = interned_.local_field(thread).get(state);
      const automaton::State& local = interned_.program().threads[thread][place];
      if (local.edges.empty() || (scope == Scope::loops && local.loop == none)) continue;
      const Memo& memo =
          memo_for(memory, {place, static_cast<std::uint8_t>(thread), filter_for(state, local, scope)});
      for (const Result& result : std::span(reinterpret_cast<const Result*>(&memo + 1), memo.results)) {
        if (result.target == none) {
          gaps().unknown.insert({thread, place, result.memory});
        } else if (result.memory == 0) {
          gaps().long_history = std::min(gaps().long_history, local.action.location);
        } else {
          out.moves.push_back(result.move);
          add_successor(state, thread, result.target, result.memory, out);
        }
      }
    }
  }

 private:
  enum class Filter : std::uint8_t { all, fair, pruned, loops, fresh_loops };

  struct Question {
    StateId place;
    std::uint16_t thread;
    Filter filter;

    bool operator==(const Question&) const = default;
  };
  struct Memo {
    Question question;
    WordPool::Id next;
    std::uint32_t results;  // They follow.
  };
  struct Result {
    Move move;
    StateId target;        // None: the edge is unknown, and `memory` is its slot.
    std::uint32_t memory;  // 0: the history would grow past its bound.
  };

  void load(WordPool::Id memory) {
    if (std::exchange(loaded_, memory) != memory) before_.load(pool_.words(memory));
  }

  void add_successor(const Word* state, ThreadId thread, StateId place, WordPool::Id memory,
                     Successors& out) const {
    Word* next = &*out.states.insert(out.states.end(), state, state + interned_.width());
    interned_.local_field(thread).set(next, place);
    interned_.memory_field_.set(next, memory);
  }

  /// Few states share a memory between transactions, so nothing is hung on it.
  void transact(const Word* state, Successors& out) {
    load(interned_.memory_field_.get(state));
    for (ThreadId thread = 0; thread < interned_.program().thread_count(); ++thread) {
      if (interned_.local(state, thread).edges.empty()) continue;
      const Move move{static_cast<std::uint8_t>(thread)};
      if (!transactor_->run(before_, thread, interned_.local_field(thread).get(state), gaps())) {
        out.moves.push_back({move.thread, Move::races});
        add_successor(state, thread, 0, loaded_, out);
        return;
      }
      for (const Transactor::Point* end : transactor_->ends()) {
        end->memory.save(words_);
        out.moves.push_back(move);
        add_successor(state, thread, end->place, pool_.intern(words_, cursor_), out);
      }
    }
  }

  Filter filter_for(const Word* state, const automaton::State& local, Scope scope) const {
    if (scope == Scope::fair) return Filter::fair;
    if (scope != Scope::loops)
      return scope == Scope::safety && interned_.prune_ ? Filter::pruned : Filter::all;
    // In a fair cycle an access can lag only behind stores that the cycle itself keeps making.
    std::uint64_t written = 0;
    for (ThreadId thread = 0; thread < interned_.program().thread_count(); ++thread)
      written |= interned_.local(state, thread).loop_writes;
    return ((written >> (local.action.location % 64)) & 1U) != 0 ? Filter::loops : Filter::fresh_loops;
  }

  const Memo& memo_for(WordPool::Id memory, Question question) {
    std::atomic<WordPool::Id>& head = pool_.note(memory);
    // A thread that counts its spins brings thousands of places to one memory; old answers then cost more to
    // find than to work out again.
    constexpr int longest_walk = 256;
    WordPool::Id known = head.load(std::memory_order_acquire);
    for (int walked = 0; known != 0 && walked < longest_walk; ++walked, known = pool_.at<Memo>(known)->next) {
      if (pool_.at<Memo>(known)->question == question) return *pool_.at<Memo>(known);
    }
    work_out(memory, question);
    const WordPool::Id id = pool_.allocate(
        (sizeof(Memo) + (results_.size() * sizeof(Result)) + sizeof(Word) - 1) / sizeof(Word), cursor_);
    Memo* memo = std::construct_at(pool_.at<Memo>(id), Memo{question, head.load(std::memory_order_relaxed),
                                                            static_cast<std::uint32_t>(results_.size())});
    std::ranges::copy(results_, reinterpret_cast<Result*>(memo + 1));
    // Release, with the acquire above. Two threads may add the same answer, which does no harm.
    while (
        !head.compare_exchange_weak(memo->next, id, std::memory_order_release, std::memory_order_relaxed)) {
    }
    return *memo;
  }

  [[nodiscard]] bool is_filtered(Question question, const Move& move, const Edge& edge) const {
    if (question.filter == Filter::all || question.filter == Filter::fair) return false;
    if (question.filter != Filter::pruned) {
      return move.has(Move::spurious) || (move.has(Move::stale) && question.filter == Filter::fresh_loops) ||
             !stays_in_loop(interned_.program().threads[question.thread], question.place, edge.target);
    }
    const memory::Operation& operation = bound_.operation(question.thread, question.place);
    const bool only_reads = operation.op == Op::load || operation.op == Op::join ||
                            (is_compare(operation.op) && edge.writes == none);
    if (!only_reads || bound_.shape().options.sequential) return false;
    const memory::Shape::Cell& cell = bound_.shape().cells[operation.location];
    if (cell.dead != none || cell.written != none) return false;
    if (edge.target == question.place) return true;
    return operation.op == Op::load && operation.orders.success == Order::relaxed && !bound_.shape().fences &&
           std::ranges::count(results_, edge.target, &Result::target) != 0;
  }

  /// For an access that has just been made.
  [[nodiscard]] std::uint8_t pace_of(Question question, LocationId location) {
    if (question.filter == Filter::all || question.filter == Filter::pruned) return 0;
    return after_.keeps_up(question.thread, location) ? Move::keeps_up : Move::lags;
  }

  void work_out(WordPool::Id memory, Question question) {
    load(memory);
    const ThreadId thread = question.thread;
    const automaton::Table& table = interned_.program().threads[thread];
    const memory::Operation& operation = bound_.operation(thread, question.place);
    const bool accesses = has_location(operation.op) && !is_notify(operation.op);
    results_.clear();
    before_.list_picks(thread, operation, picks_);
    for (std::size_t index = 0; index < picks_.size(); ++index) {
      const memory::Pick& pick = picks_[index];
      const automaton::Slot slot = slot_of(before_, operation, pick);
      const Edge& edge = table[question.place].edges[slot];
      Move move{.thread = static_cast<std::uint8_t>(thread), .pick = static_cast<std::uint16_t>(index)};
      if (pick.spurious && operation.op != Op::wait) move.flags |= Move::spurious;
      if (accesses && pick.position != before_.latest(operation.location)) move.flags |= Move::stale;
      if (edge.target != none && is_filtered(question, move, edge)) continue;
      after_ = before_;
      memory::Status status = after_.perform(thread, operation, pick, edge.writes);
      if (status == memory::Status::race && bound_.shape().options.keeps_races) {
        gaps().has_race = true;
        status = memory::Status::done;
      }
      if (status == memory::Status::forbidden) continue;
      if (status != memory::Status::done) {
        move.flags |= status == memory::Status::race ? Move::races : Move::not_alive;
        results_.push_back({move, question.place, memory});
      } else if (edge.target == none) {
        results_.push_back({move, none, slot});
      } else {
        if (accesses) move.flags |= pace_of(question, operation.location);
        bound_.arrive(after_, thread, question.place, edge.target);
        if (table[edge.target].action.phase == Phase::critical) move.flags |= Move::enters;
        after_.save(words_);
        results_.push_back(
            {move, edge.target,
             accesses && after_.is_over_bound(operation.location) ? 0 : pool_.intern(words_, cursor_)});
      }
    }
  }

  const InternedSystem& interned_;
  const BoundProgram& bound_;
  WordPool& pool_;
  WordPool::Cursor cursor_;
  Memory before_;
  Memory after_;
  std::optional<Transactor> transactor_;
  WordPool::Id loaded_ = 0;
  std::vector<memory::Pick> picks_;
  std::vector<Result> results_;
  std::vector<Word> words_;
};

std::unique_ptr<Expander> InternedSystem::expander() { return std::make_unique<InternedExpander>(*this); }

}  // namespace

std::unique_ptr<System> make_interned_system(const Program& program, const memory::Shape::Options& options,
                                             Shortcuts shortcuts) {
  return std::make_unique<InternedSystem>(program, options, shortcuts);
}

}  // namespace turnstile::states
