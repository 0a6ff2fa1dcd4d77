#include "engines/states/sweep.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <memory>
#include <span>
#include <utility>

#include "engines/states/screen.hpp"
#include "engines/states/team.hpp"
#include "engines/states/visited.hpp"
#include "support/wire.hpp"

namespace turnstile::states {
namespace {

constexpr std::size_t chunk_states = 256;
constexpr std::size_t chunks_per_member = 128;

/// A search with a lower cap is run by every rank for itself.
constexpr std::uint64_t least_spread_cap = 1'000'000;

Crew* crew_for(const System& system, Budget& budget, const SweepOptions& options) {
  if (options.cap < least_spread_cap) return nullptr;
  if (!system.is_portable())
    budget.go_alone("states with weak orders or sleepers hold numbers that mean nothing to another rank");
  return budget.crew();
}

class Sweeper {
 public:
  Sweeper(System& system, Budget& budget, SweepOptions options)
      : system_(system),
        budget_(budget),
        options_(options),
        crew_(crew_for(system, budget, options)),
        width_(system.width()),
        partition_bits_(std::clamp(static_cast<unsigned>(std::bit_width(
                                       crew_ != nullptr ? (4 * crew_->size()) - 1 : budget.max_jobs() - 1)) +
                                       2,
                                   4U, 8U)),
        small_tables_(std::size_t{1} << partition_bits_) {
    for (unsigned i = 0; i < 1U << partition_bits_; ++i)
      partitions_.push_back({Visited(width_, partition_bits_, small_tables_), {}, {}});
  }

  Sweep run() {
    const std::vector<Word> initial = system_.initial();
    const std::size_t home = partition_of(initial.data(), width_);
    if (crew_ == nullptr || home % crew_->size() == crew_->rank())
      partitions_[home].visited.insert(initial, partitions_[home].next, budget_);
    result_.is_spread = crew_ != nullptr;
    std::vector<Chunk> level;
    std::span<const Chunk> chunks;
    for (bool has_work = result_.finished = true; has_work && result_.finished;) {
      if (chunks.empty()) chunks = level = next_level();
      const std::size_t useful =
          chunks.empty()
              ? 1
              : std::max<std::size_t>(1, chunks.size() * chunks.front().size() / width_ / chunk_states);
      const auto size = static_cast<unsigned>(std::min<std::size_t>(budget_.jobs(), useful));
      const auto slice =
          chunks.first(std::min(chunks.size(), (crew_ != nullptr ? 4 : size) * chunks_per_member));
      process(slice, size);
      chunks = chunks.subspan(slice.size());
      has_work = !chunks.empty() || std::ranges::any_of(partitions_, [](const Partition& partition) {
        return !partition.next.empty();
      });
      result_.finished = take_stock(has_work);
    }
    for (const Member& member : members_)
      result_.lingering.insert(result_.lingering.end(), member.harvest.lingering.begin(),
                               member.harvest.lingering.end());
    return std::move(result_);
  }

 private:
  using Chunk = std::span<const Word>;

  struct Partition {
    Visited visited;
    std::vector<Word> current;
    std::vector<Word> next;
  };
  struct Bucket {
    std::vector<Word> words;
    std::size_t used = 0;
  };
  struct alignas(64) Member {
    std::unique_ptr<Expander> expander;
    std::unique_ptr<HangScreen> screen;
    Harvest harvest;
    std::vector<Bucket> buckets;  // By partition.
  };

  [[nodiscard]] std::size_t partition_of(const Word* state, std::size_t width) const {
    return hash_state(state, width) >> (64 - partition_bits_);
  }

  std::vector<Chunk> next_level() {
    std::vector<Chunk> chunks;
    for (Partition& partition : partitions_) {
      std::swap(partition.current, partition.next);
      partition.next.clear();
      for (Chunk rest = partition.current; !rest.empty(); rest = rest.subspan(chunks.back().size())) {
        chunks.push_back(rest.first(std::min(rest.size(), chunk_states * width_)));
      }
    }
    return chunks;
  }

  /// Inlined, so that a constant width gives a tight loop.
  [[gnu::always_inline]] void sort_harvest(Member& member, std::size_t width) const {
    const std::size_t words = member.harvest.used;
    std::array<Word*, 256> ends;  // NOLINT(*-member-init): filled next, as far as it is used.
    for (std::size_t i = 0; i < member.buckets.size(); ++i) {
      Bucket& bucket = member.buckets[i];
      if (bucket.words.size() < bucket.used + words) bucket.words.resize((bucket.used + words) * 3 / 2);
      ends[i] = bucket.words.data() + bucket.used;
    }
    for (const Word *state = member.harvest.buffer.data(), *end = state + words; state != end;
         state += width) {
      Word*& out = ends[partition_of(state, width)];
      for (std::size_t i = 0; i < width; ++i) out[i] = state[i];
      out += width;
    }
    for (std::size_t i = 0; i < member.buckets.size(); ++i)
      member.buckets[i].used = static_cast<std::size_t>(ends[i] - member.buckets[i].words.data());
  }

  void process(std::span<const Chunk> chunks, unsigned size) {
    while (members_.size() < size) {
      Member& member = members_.emplace_back();
      member.expander = system_.expander();
      member.harvest.wants_lingering = options_.wants_lingering;
      if (options_.wants_lingering && options_.screens_lingering)
        member.screen = std::make_unique<HangScreen>(system_, *member.expander);
      member.buckets.resize(partitions_.size());
    }
    std::atomic<std::size_t> next{0};
    team_.run(size, [&](unsigned index) {
      Member& member = members_[index];
      for (std::size_t i = next++; i < chunks.size() && !member.harvest.violation; i = next++) {
        budget_.check();
        member.harvest.used = 0;
        const std::size_t screened = member.harvest.lingering.size();
        member.expander->harvest(chunks[i], member.harvest);
        if (member.screen) member.screen->sift(member.harvest.lingering, screened);
        width_ == 1 ? sort_harvest(member, 1) : sort_harvest(member, width_);
      }
    });
    if (crew_ != nullptr) swap_successors();
    next = 0;
    team_.run(size, [&](unsigned /*index*/) {
      for (std::size_t i = next++; i < partitions_.size(); i = next++) {
        for (Member& member : members_) {
          Bucket& bucket = member.buckets[i];
          partitions_[i].visited.insert({bucket.words.data(), std::exchange(bucket.used, 0)},
                                        partitions_[i].next, budget_);
        }
      }
    });
  }

  void swap_successors() {
    std::vector<std::string> letters(crew_->size());
    for (std::size_t i = 0; i < partitions_.size(); ++i) {
      for (Member& member : i % letters.size() == crew_->rank() ? std::span<Member>() : members_) {
        Bucket& bucket = member.buckets[i];
        const std::array<Word, 2> head{i, std::exchange(bucket.used, 0)};
        letters[i % letters.size()]
            .append(reinterpret_cast<const char*>(head.data()), sizeof head)
            .append(reinterpret_cast<const char*>(bucket.words.data()), head[1] * sizeof(Word));
      }
    }
    for (const std::string& letter : crew_->exchange(std::move(letters))) {
      for (std::span words(reinterpret_cast<const Word*>(letter.data()), letter.size() / sizeof(Word));
           !words.empty(); words = words.subspan(2 + words[1]))
        partitions_[words[0]].visited.insert(words.subspan(2, words[1]), partitions_[words[0]].next, budget_);
    }
  }

  /// False if the search should stop.
  bool take_stock(bool& has_work) {
    Stock stock{.has_work = has_work};
    for (const Partition& partition : partitions_) stock.states += partition.visited.size();
    for (Member& member : members_) {
      stock.has_finding |= member.harvest.violation;
      stock.gaps.include(std::exchange(member.expander->gaps(), {}));
    }
    if (crew_ != nullptr) stock = pool(*crew_, stock);
    budget_.progress().states = result_.states = stock.states;
    result_.violation = stock.has_finding;
    result_.gaps.include(stock.gaps);
    has_work = stock.has_work;
    // Going on for a while gathers more of the missing edges for one restart.
    if (options_.stops_for_unknown && !result_.gaps.unknown.empty())
      options_.cap = std::min(options_.cap, (result_.states * 3 / 2) + 10'000);
    if (result_.gaps.long_history != none)
      options_.cap = std::min(options_.cap, result_.states + options_.after_gap);
    return !result_.violation && result_.states < options_.cap;
  }

  System& system_;
  Budget& budget_;
  SweepOptions options_;
  Crew* crew_;
  std::size_t width_;
  unsigned partition_bits_;
  SmallTables small_tables_;
  std::vector<Partition> partitions_;
  std::vector<Member> members_;
  Sweep result_;
  Team team_;
};

}  // namespace

Stock pool(Crew& crew, const Stock& own) {
  Stock all;
  Writer out;
  out << own.states << own.has_finding << own.has_work << own.gaps.long_history
      << std::vector(own.gaps.unknown.begin(), own.gaps.unknown.end());
  for (const std::string& bytes : crew.gather(out.bytes())) {
    Reader in(bytes);
    all.states += in.get<std::uint64_t>();
    all.has_finding |= in.get<bool>();
    all.has_work |= in.get<bool>();
    all.gaps.long_history = std::min(all.gaps.long_history, in.get<LocationId>());
    for (const Gaps::Unknown& unknown : in.get<std::vector<Gaps::Unknown>>())
      all.gaps.unknown.insert(unknown);
  }
  return all;
}

Sweep sweep(System& system, Budget& budget, SweepOptions options) {
  return Sweeper(system, budget, options).run();
}

}  // namespace turnstile::states
