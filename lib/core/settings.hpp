// How one case is to be checked. The command line and scenario files set these through the same table.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "core/action.hpp"
#include "core/reduction.hpp"
#include "support/names.hpp"

namespace turnstile {

enum class Engine : std::uint8_t { explore, sample, relacy, native };
constexpr auto spellings(Engine /*tag*/) { return spelled("explore", "sample", "relacy", "native"); }

enum class Model : std::uint8_t { cpp, sc };
constexpr auto spellings(Model /*tag*/) { return spelled("cpp", "sc"); }

enum class OrderPreset : std::uint8_t { as_written, release_acquire, relaxed };
constexpr auto spellings(OrderPreset /*tag*/) { return spelled("as-written", "release-acquire", "relaxed"); }

enum class Scheduler : std::uint8_t { standard, random, bounded, full, pct };
constexpr auto spellings(Scheduler /*tag*/) { return spelled("default", "random", "bounded", "full", "pct"); }

/// The last cannot be asked for: it names the runs that follow a search.
enum class Search : std::uint8_t { automatic, states, graphs, sample };
constexpr auto spellings(Search /*tag*/) { return spelled("auto", "states", "graphs", "sample"); }

inline constexpr int unlimited = 0;

struct OrderOverride {
  std::string selector;
  Order order = Order::seq_cst;
};

struct Requirements {
  bool starvation_free = false;
  bool fcfs = false;
  std::optional<std::uint32_t> bypass;
  bool no_leaks = false;

  [[nodiscard]] bool any_fairness() const { return starvation_free || fcfs || bypass; }
};

struct Settings {
  int processes = 2;
  int rounds = 2;
  Engine engine = Engine::explore;
  Model model = Model::cpp;
  OrderPreset orders = OrderPreset::as_written;
  std::vector<OrderOverride> overrides;
  std::map<Site, Order> assignment;  // Orders for exact sites; wins over the two above.
  bool fairness = false;
  Requirements require;
  bool safety_only = false;
  bool reduce = true;
  std::set<Reduction> without;
  std::optional<unsigned> history;
  Search search = Search::automatic;
  std::optional<unsigned> spins;
  std::vector<std::string> allowed_races;
  bool assumes_no_load_buffering = false;
  bool cross_checks = true;  // Off in tests that judge the searches by themselves.
  bool keeps_races = false;  // For litmus tests: a plain access is a step, and a race does not end the run.
  Scheduler scheduler = Scheduler::standard;
  std::optional<std::uint64_t> iterations;
  int context_bound = 2;
  std::uint64_t random_seed = 1;
  double duration = 1;
  std::optional<int> jobs;
  std::optional<double> timeout;
  std::optional<std::uint64_t> memory;

  [[nodiscard]] bool wants_fairness() const { return fairness || require.any_fairness(); }
  /// `--no-reduce` spares a reduction that is `needed` for the search to end; `--without` spares none.
  [[nodiscard]] bool uses(Reduction reduction, bool needed = false) const {
    return (reduce || needed) && !without.contains(reduction);
  }
};

struct Option {
  enum class Arity : std::uint8_t {
    flag,
    one,
    alternatives,  // Several values give one case each.
    all,           // Several values apply together.
  };

  std::string_view name;
  Arity arity;
  std::string_view placeholder;
  std::string_view help;
  void (*set)(Settings& settings, std::string_view value);
};

std::span<const Option> options();
std::vector<std::string_view> option_names();
const Option* find_option(std::string_view name);

/// Option names and the values given for them.
using Choices = std::map<std::string_view, std::vector<std::string>>;

/// Splits lists such as `2,4` and ranges such as `2..4`, and rejects values that the option does not take.
void add_choice(Choices& choices, const Option& option, std::string_view text);

/// One Settings for each combination of alternatives.
std::vector<Settings> combinations(const Choices& choices);

/// Rejects combinations that no engine can honour.
void validate(const Settings& settings);

bool parse_truth(std::string_view text);
std::string rounds_text(int rounds);

}  // namespace turnstile
