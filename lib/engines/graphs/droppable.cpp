#include "engines/graphs/droppable.hpp"

#include <algorithm>

namespace turnstile::graphs {
namespace {

constexpr unsigned longest_look_back = 64;

}  // namespace

Effect effect_of_store(const Node& node) {
  bool is_last = true;
  unsigned steps = 0;
  for (const Edge* edge = node.from; edge != nullptr && steps++ < longest_look_back;
       edge = edge->source->from) {
    const Node& earlier = *edge->source;
    if (!edge->reply.writes && earlier.action.op != Op::spawn) continue;
    if (earlier.action.location == node.action.location) {
      const bool is_same = earlier.action.op == Op::store && earlier.action.operand == node.action.operand &&
                           earlier.orders == node.orders;
      return !is_same ? Effect::lasting : is_last ? Effect::repeats_at_once : Effect::repeats;
    }
    is_last = false;
  }
  return Effect::lasting;
}

Effect effect_of(const Edge& edge) {
  const auto changes_life = [](const Access& access) {
    return access.touch.has(Touch::frees) || access.touch.has(Touch::allocates);
  };
  if (edge.is_opaque || std::ranges::any_of(edge.accesses, changes_life)) return Effect::lasting;
  const Action& action = edge.source->action;
  const Op op = action.op;
  if (op == Op::store) return effect_of_store(*edge.source);
  // A wait that has ended may have taken a wake-up that another thread needed.
  if (!edge.reply.writes)
    return (reads(op) && op != Op::wait && op != Op::read) || op == Op::fence ? Effect::none
                                                                              : Effect::lasting;
  if (op == Op::lock || op == Op::try_lock || op == Op::sleep || op == Op::timed_sleep) return Effect::opens;
  if (op == Op::unlock || op == Op::enqueue) return Effect::closes;
  const bool is_plain_update = is_update(op) && !is_primitive(op);
  return is_plain_update && updated_value(action, sizeof(Value), edge.outcome) == edge.outcome.value
             ? Effect::rewrites
             : Effect::lasting;
}

std::vector<LocationId> locks_held(const Edge& edge, bool for_writing) {
  std::vector<LocationId> held;
  std::vector<LocationId> released;
  unsigned steps = 0;
  for (const Edge* earlier = &edge; earlier != nullptr && steps++ < longest_look_back;
       earlier = earlier->source->from) {
    const Action& action = earlier->source->action;
    if (action.op == Op::unlock) released.push_back(action.location);
    // A reader adds 1. The lock inside a futex, which orders nothing, has the top bit.
    const bool takes = (action.op == Op::lock || action.op == Op::try_lock) && earlier->reply.writes &&
                       action.operand >> 63U == 0 && (!for_writing || action.operand != 1);
    if (takes && std::ranges::count(released, action.location) == 0) held.push_back(action.location);
  }
  return held;
}

void Balance::add_earlier(const Edge& edge, Effect effect) {
  if (effect != Effect::opens && effect != Effect::closes) return;
  const Action& action = edge.source->action;
  auto account = std::ranges::find(accounts_, action.location, &Account::location);
  if (account == accounts_.end()) account = accounts_.insert(account, {action.location, 0, false});
  const bool adds = action.op == Op::lock || action.op == Op::try_lock || action.op == Op::enqueue;
  account->sum += adds ? action.operand : -action.operand;
  account->starts_by_opening = effect == Effect::opens;
}

bool Balance::is_even() const {
  return std::ranges::all_of(
      accounts_, [](const Account& account) { return account.sum == 0 && account.starts_by_opening; });
}

}  // namespace turnstile::graphs
