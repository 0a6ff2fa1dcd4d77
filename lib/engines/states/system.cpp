#include "engines/states/system.hpp"

#include <algorithm>
#include <bit>
#include <optional>

namespace turnstile::states {

System::System(const Program& program) : program_(program) {
  for (const automaton::Table& table : program.threads) locals_.push_back(add_field(table.size()));
}

Field System::add_field(std::uint64_t values) {
  const auto bits = static_cast<std::uint32_t>(std::bit_width(values - 1));
  if (bits == 0) return {};
  if (used_bits_ + bits > 64) {
    ++width_;
    used_bits_ = 0;
  }
  used_bits_ += bits;
  return {static_cast<std::uint32_t>(width_ - 1), used_bits_ - bits, (Word{1} << bits) - 1};
}

std::optional<Trouble> System::trouble(const Word* state) const {
  return find_trouble(program_.thread_count(),
                      [&](ThreadId thread) -> const Action& { return local(state, thread).action; });
}

bool System::lingers(const Word* state) const {
  bool busy = false;
  for (ThreadId thread = 0; thread < program_.thread_count(); ++thread) {
    const automaton::State& place = local(state, thread);
    if (!may_linger(place)) return false;
    busy |= is_busy(place.action.phase);
  }
  return busy;
}

void Expander::harvest(std::span<const Word> states, Harvest& out) {
  const std::size_t width = system_.width();
  for (; !states.empty() && !out.violation; states = states.subspan(width)) {
    const Word* state = states.data();
    if (system_.trouble(state)) {
      out.violation = true;
      return;
    }
    if (out.wants_lingering && system_.lingers(state))
      out.lingering.insert(out.lingering.end(), state, state + width);
    expand(state, Scope::safety, successors_);
    out.violation = std::ranges::any_of(successors_.moves, &Move::fails);
    std::ranges::copy(successors_.states, out.room_for(successors_.states.size()));
    out.used += successors_.states.size();
  }
}

}  // namespace turnstile::states
