#include "runtime/readings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "core/sources.hpp"
#include "runtime/deadlines.hpp"
#include "support/names.hpp"
#include "toolchain/debug_info.hpp"

namespace turnstile::runtime {
namespace {

using toolchain::Position;

// The facts. A reading is excused if it has no first, and each of its second has its third.
constexpr std::string_view unexcused_fact = "clock ";  // Then the place.
constexpr std::string_view needing_fact = "needs ";    // Then the line of a wait, a tab, and the place.
constexpr std::string_view waiting_fact = "timed ";    // Then the line of a wait.

const std::optional<DeadlineUse>& use_at(const Position& at, const std::string& place) {
  static std::map<std::string, std::optional<DeadlineUse>> known;
  const auto [entry, is_new] = known.try_emplace(place);
  if (is_new) entry->second = deadline_use(source_text(at.file), at.line, at.column);
  return entry->second;
}

void note_wait(const std::vector<Position>& positions, std::set<std::string>& facts) {
  const auto user = std::ranges::find_if_not(positions, &Position::is_system);
  if (user != positions.end() && user != positions.begin())
    facts.insert(fmt::format("{}{}:{}", waiting_fact, user->file, user->line));
}

Reader reader_at(const std::vector<Position>& positions, std::set<std::string>& facts) {
  if (positions.empty()) {
    facts.insert(fmt::format("{}an unknown place", unexcused_fact));
    return Reader::program;
  }
  const Position& at = positions[0];
  const auto is_in = [&](std::string_view header) { return at.is_system() && at.file.ends_with(header); };
  const bool sleeps = is_in("/this_thread_sleep.h");
  if (sleeps || std::ranges::any_of(
                    spelled("/condition_variable", "/mutex", "/shared_mutex", "/atomic_futex.h"), is_in)) {
    note_wait(positions, facts);
    return sleeps ? Reader::sleep : Reader::timed_wait;
  }
  const std::string place = fmt::format("{}:{}:{}", at.file, at.line, at.column);
  const std::optional<DeadlineUse>& use = use_at(at, place);
  if (!use || at.is_system()) {
    facts.insert(fmt::format("{}{}", unexcused_fact, place));
    return Reader::program;
  }
  for (const std::uint32_t line : use->member_waits)
    facts.insert(fmt::format("{}{}:{}\t{}", needing_fact, at.file, line, place));
  return use->adds_nanoseconds ? Reader::fraction : Reader::deadline;
}

}  // namespace

Value answer_about_call(Question question, const CallStack& stack, std::set<std::string>& facts) {
  const std::vector<Position> positions = toolchain::positions_of(stack.all());
  if (question == Question::reader) return static_cast<Value>(reader_at(positions, facts));
  if (question == Question::timed_wait) note_wait(positions, facts);
  return !positions.empty() && !positions[0].file.empty() && positions[0].is_system() ? 1 : 0;
}

std::set<std::string> unexcused_readings(const std::set<std::string>& facts) {
  std::set<std::string> places;
  for (const std::string_view fact : facts) {
    if (fact.starts_with(unexcused_fact)) places.emplace(fact.substr(unexcused_fact.size()));
    if (!fact.starts_with(needing_fact)) continue;
    const std::string_view rest = fact.substr(needing_fact.size());
    const std::size_t tab = rest.find('\t');
    if (!facts.contains(fmt::format("{}{}", waiting_fact, rest.substr(0, tab))))
      places.emplace(rest.substr(tab + 1));
  }
  return places;
}

}  // namespace turnstile::runtime
