#include "core/settings.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <utility>

#include "support/error.hpp"
#include "support/limits.hpp"

namespace turnstile {
namespace {

template <class Integer>
Integer whole_number(std::string_view what, std::string_view text, Integer low, Integer high) {
  const auto value = to_integer(text);
  if (!value || std::cmp_less(*value, low) || std::cmp_greater(*value, high)) {
    reject(R"({} must be a whole number from {} to {}, not "{}")", what, low, high, text);
  }
  return static_cast<Integer>(*value);
}

/// A positive number, and the unit after it.
std::pair<double, std::string> quantity(std::string_view text) {
  text = trim(text);
  double value = 0;
  const char* end = std::from_chars(text.begin(), text.end(), value).ptr;
  return {std::isfinite(value) ? value : 0, fold({end, text.end()})};
}

double seconds(std::string_view what, std::string_view text) {
  const auto [value, unit] = quantity(text);
  if (value <= 0 || value > 1e9 || (!unit.empty() && unit != "s")) {
    reject(R"({} must be a positive number of seconds, not "{}")", what, text);
  }
  return value;
}

std::uint64_t size_in_bytes(std::string_view text) {
  auto [value, unit] = quantity(text);
  for (const char suffix : {'b', 'i'}) {
    if (unit.ends_with(suffix)) unit.pop_back();
  }
  const std::size_t power = unit.size() == 1 ? std::string_view("kmgt").find(unit) : 0;
  const double bytes = unit.empty() ? value : std::ldexp(value, 10 * (static_cast<int>(power) + 1));
  if (unit.size() > 1 || power == std::string_view::npos || bytes < (1U << 20U) || bytes > 1e18) {
    reject(R"(memory must be a size of at least 1M, such as 512M or 4G, not "{}")", text);
  }
  return static_cast<std::uint64_t>(bytes);
}

void set_rounds(Settings& settings, std::string_view text) {
  settings.rounds = fold(text) == "unlimited"
                        ? unlimited
                        : whole_number(R"(rounds, unless "unlimited",)", text, 1, limits::rounds);
}

void add_override(Settings& settings, std::string_view text) {
  const std::size_t sign = text.rfind('=');
  if (sign == std::string_view::npos || trim(text.substr(0, sign)).empty()) {
    reject(R"(order takes SITE=ORDER, such as my_lock.cpp:12=acquire, not "{}")", text);
  }
  settings.overrides.push_back({std::string(trim(text.substr(0, sign))), parse_order(text.substr(sign + 1))});
}

void allow_race(Settings& settings, std::string_view text) {
  const auto parts = split(trim(text), ':');
  if (parts[0].empty() || parts.size() > 3 ||
      !std::all_of(parts.begin() + 1, parts.end(),
                   [](std::string_view part) { return to_integer(part).has_value(); }))
    reject(R"(allow-race takes FILE or FILE:LINE, such as queue.hpp:12, not "{}")", text);
  settings.allowed_races.emplace_back(trim(text));
}

void add_requirement(Settings& settings, std::string_view text) {
  const std::string word = fold(text);
  const auto parts = split(text, '=');
  if (word == "starvation-free") {
    settings.require.starvation_free = true;
  } else if (word == "no-leaks") {
    settings.require.no_leaks = true;
  } else if (word == "fcfs") {
    settings.require.fcfs = true;
  } else if (parts.size() == 2 && fold(parts[0]) == "bypass") {
    settings.require.bypass = whole_number("bypass", parts[1], 0U, 1000U);
  } else if (word != "none") {
    reject_unknown("requirement", text, spelled("starvation-free", "fcfs", "bypass=K", "no-leaks"));
  }
}

using enum Option::Arity;
using Text = std::string_view;

// Alternatives vary in this order, the last one fastest.
constexpr std::array option_table{
    Option{"engine", alternatives, "NAME", "explore (default), sample, relacy or native",
           [](Settings& s, Text t) { s.engine = parse_name<Engine>("engine", t); }},
    Option{"scheduler", alternatives, "NAME",
           "relacy: random (default), bounded or full; sample: random or pct (default both)",
           [](Settings& s, Text t) {
             s.scheduler = parse_name<Scheduler>("scheduler", fold(t) == "context-bounded" ? "bounded" : t);
           }},
    Option{"search", alternatives, "NAME", "how explore proves: auto (default), states or graphs",
           [](Settings& s, Text t) {
             s.search = parse_name<Search>("search", t);
             if (s.search == Search::sample) reject("sampling is no search; use --engine sample");
           }},
    Option{"model", alternatives, "NAME", "cpp (default), or sc to treat every access as seq_cst",
           [](Settings& s, Text t) { s.model = parse_name<Model>("model", t); }},
    Option{"orders", alternatives, "NAME", "as-written (default), release-acquire or relaxed",
           [](Settings& s, Text t) { s.orders = parse_name<OrderPreset>("orders", t); }},
    Option{"processes", alternatives, "N", "3, 2..4 or 2,4; a coordinator is not counted (default 2)",
           [](Settings& s, Text t) { s.processes = whole_number("processes", t, 1, limits::processes); }},
    Option{"rounds", alternatives, "N", "times that each process takes the lock, or unlimited (default 2)",
           set_rounds},
    Option{"order", all, "SITE=ORDER",
           "override one site, named by FILE:LINE[:COLUMN] or by part of the call", add_override},
    Option{"fairness", flag, "", "measure starvation, bypass and arrival order",
           [](Settings& s, Text t) { s.fairness = parse_truth(t); }},
    Option{"require", all, "PROPERTY",
           "starvation-free, fcfs, bypass=K or no-leaks; a failure is a violation", add_requirement},
    Option{"safety-only", flag, "", "skip the search for hangs",
           [](Settings& s, Text t) { s.safety_only = parse_truth(t); }},
    Option{"no-reduce", flag, "", "search without any reduction that the search can end without",
           [](Settings& s, Text t) { s.reduce = !parse_truth(t); }},
    Option{"without", all, "REDUCTION", "turn off one reduction, such as store-merging",
           [](Settings& s, Text t) { s.without.insert(parse_name<Reduction>("reduction", t)); }},
    Option{"history", one, "N",
           "stores of one location that the C++ model keeps (default: by processes and rounds)",
           [](Settings& s, Text t) { s.history = whole_number("history", t, 2U, 250U); }},
    Option{"spins", one, "N", "laps of a wait loop to follow when its local state never repeats",
           [](Settings& s, Text t) { s.spins = whole_number("spins", t, 1U, 100'000U); }},
    Option{"allow-race", all, "SITE", "go on past races at FILE:LINE; rules out a proof", allow_race},
    Option{"assume-no-load-buffering", flag, "", "do not look for load-buffering races",
           [](Settings& s, Text t) { s.assumes_no_load_buffering = parse_truth(t); }},
    Option{"iterations", one, "N", "executions for sample and relacy",
           [](Settings& s, Text t) {
             s.iterations = whole_number<std::uint64_t>("iterations", t, 1, 1'000'000'000'000);
           }},
    Option{"context-bound", one, "N", "preemptions for relacy's bounded scheduler (default 2)",
           [](Settings& s, Text t) { s.context_bound = whole_number("context-bound", t, 0, 1000); }},
    Option{"random-seed", one, "N", "start of the random choices of sample and relacy (default 1)",
           [](Settings& s, Text t) {
             s.random_seed = whole_number<std::uint64_t>("random-seed", t, 0, 0xffff'ffff);
           }},
    Option{"duration", one, "SECONDS", "how long native runs (default 1)",
           [](Settings& s, Text t) { s.duration = seconds("duration", t); }},
    Option{"jobs", one, "N", "threads (default: all cores)",
           [](Settings& s, Text t) { s.jobs = whole_number("jobs", t, 1, limits::jobs); }},
    Option{"timeout", one, "SECONDS", "time for each case",
           [](Settings& s, Text t) { s.timeout = seconds("timeout", t); }},
    Option{"memory", one, "SIZE", "such as 4G (default: most of what is free)",
           [](Settings& s, Text t) { s.memory = size_in_bytes(t); }},
};

}  // namespace

std::span<const Option> options() { return option_table; }

std::vector<std::string_view> option_names() {
  std::vector<std::string_view> names(option_table.size());
  std::ranges::transform(option_table, names.begin(), &Option::name);
  return names;
}

const Option* find_option(std::string_view name) {
  const auto* const found = std::ranges::find(option_table, fold(name), &Option::name);
  return found == option_table.end() ? nullptr : found;
}

void add_choice(Choices& choices, const Option& option, std::string_view text) {
  const bool is_list = option.arity == alternatives || option.name == "require" || option.name == "without";
  Settings scratch;
  std::vector<std::string>& values = choices[option.name];
  for (const std::string_view part : is_list ? split(text, ',') : std::vector{text}) {
    const std::size_t dots = is_list ? part.find("..") : std::string_view::npos;
    if (dots == std::string_view::npos) {
      option.set(scratch, values.emplace_back(part));
      continue;
    }
    const std::array ends{part.substr(0, dots), part.substr(dots + 2)};
    for (const std::string_view end : ends) option.set(scratch, end);
    const auto low = to_integer(ends[0]);
    const auto high = to_integer(ends[1]);
    if (!low || !high || *low > *high)
      reject(R"({}: the range "{}" must run from a low number to a high one)", option.name, part);
    for (auto number = *low; number <= *high; ++number) values.push_back(std::to_string(number));
    if (values.size() > limits::cases)
      reject("{}: more values than the limit of {} cases", option.name, limits::cases);
  }
}

std::vector<Settings> combinations(const Choices& choices) {
  std::vector<Settings> cases(1);
  for (const Option& option : option_table) {
    const auto chosen = choices.find(option.name);
    if (chosen == choices.end()) continue;
    const std::vector<std::string>& values = chosen->second;
    if (option.arity != alternatives) {
      for (Settings& settings : cases) {
        for (const std::string& value : values) option.set(settings, value);
      }
      continue;
    }
    if (cases.size() * values.size() > limits::cases)
      reject("these options give more than the limit of {} cases", limits::cases);
    std::vector<Settings> product;
    for (const Settings& settings : cases) {
      for (const std::string& value : values) option.set(product.emplace_back(settings), value);
    }
    cases = std::move(product);
  }
  return cases;
}

void validate(const Settings& settings) {
  if (settings.wants_fairness() && settings.engine != Engine::explore) {
    reject("fairness needs the whole state graph, which {} does not build; use the engine explore",
           name_of(settings.engine));
  }
  if (settings.wants_fairness() && settings.safety_only) {
    reject("fairness is measured on locks that do not hang, so it cannot go with safety-only");
  }
  if (settings.wants_fairness() && settings.search == Search::graphs)
    reject("fairness needs the whole state graph; leave out --search graphs");
  if (settings.require.no_leaks &&
      (settings.engine == Engine::native || settings.search == Search::states || settings.wants_fairness()))
    reject("leaks are not seen by the engine native or the search of states, which fairness needs");
  const bool tree = settings.scheduler == Scheduler::bounded || settings.scheduler == Scheduler::full;
  if ((settings.engine == Engine::sample && tree) ||
      (settings.engine == Engine::relacy && settings.scheduler == Scheduler::pct)) {
    reject("the engine {} has no scheduler {}", name_of(settings.engine), name_of(settings.scheduler));
  }
}

bool parse_truth(std::string_view text) {
  const std::string word = fold(text);
  if (word == "true" || word == "yes" || word == "on") return true;
  if (word == "false" || word == "no" || word == "off") return false;
  reject(R"(expected true or false, not "{}")", text);
}

std::string rounds_text(int rounds) { return rounds == unlimited ? "unlimited" : std::to_string(rounds); }

}  // namespace turnstile
