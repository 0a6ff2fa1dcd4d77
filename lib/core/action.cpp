#include "core/action.hpp"

#include <algorithm>
#include <bit>
#include <cctype>

namespace turnstile {

std::optional<CallText> Site::call() const {
  return is_fixed ? std::nullopt
                  : find_call(file, line, column, op == Op::fence ? "fence" : operation_named(name_of(op)));
}

bool Site::gives_failure_order() const {
  const auto found = call();
  return !found ||
         arguments_of(source_text(file), *found).size() >= (found->function.starts_with("compare") ? 4 : 5);
}

std::string Site::text() const {
  const auto found = call();
  const std::string_view written_text =
      found ? source_text(file).substr(found->receiver, found->close + 1 - found->receiver)
            : source_line(file, line);
  std::string squeezed;
  for (const char c : trim(written_text)) {
    if (std::isspace(static_cast<unsigned char>(c)) == 0) {
      squeezed += c;
    } else if (!squeezed.ends_with(' ')) {
      squeezed += ' ';
    }
  }
  return squeezed;
}

unsigned ways_of(const Action& action, Value value) {
  switch (action.op) {
    case Op::compare_exchange_weak: return value == action.expected ? 2 : 1;
    case Op::sleep:
    case Op::timed_sleep: return (value & action.operand) != 0 ? 2 : 1;
    case Op::wake_one:
      return (value & action.expected) != 0 ? 1 : std::max(1U, static_cast<unsigned>(std::popcount(value)));
    case Op::choose: return static_cast<unsigned>(action.operand);
    default: return 1;
  }
}

Outcome outcome_of(const Action& action, Value value, unsigned way) {
  const bool picks = action.op == Op::choose || action.op == Op::wake_one;
  return {value, !picks && way != 0, static_cast<std::uint8_t>(picks ? way : 0)};
}

Value reply_to(const Action& action, Outcome read) {
  switch (action.op) {
    case Op::spawn: return action.operand;
    case Op::choose: return read.pick;
    case Op::timed_sleep: return (read.value & action.operand) != 0 && !read.spurious ? 1 : 0;
    case Op::wake_one: return read.value != 0 ? 1 : 0;
    case Op::wake_all: return static_cast<Value>(std::popcount(read.value));
    case Op::await: return read.value;
    default: return is_primitive(action.op) ? 0 : read.value;
  }
}

bool blocks(const Action& action, Outcome read) {
  switch (action.op) {
    case Op::lock:
    case Op::wake_one:
    case Op::wake_all: return (read.value & action.expected) != 0;
    case Op::take: return read.value == 0;
    case Op::sleep: return (read.value & action.operand) != 0 && !read.spurious;
    case Op::await: return (read.value & action.expected) != action.operand;
    default: return false;
  }
}

namespace {

std::optional<Value> updated_by_primitive(const Action& action, Outcome read) {
  const Value value = read.value;
  const auto only_if = [](bool succeeds, Value written) {
    return succeeds ? std::optional(written) : std::nullopt;
  };
  const bool wakes = (value & action.expected) == 0 && (value != 0 || action.operand == 1);
  Value later = value;
  switch (action.op) {
    case Op::lock:
    case Op::try_lock: return only_if((value & action.expected) == 0, value + action.operand);
    case Op::unlock: return value - action.operand;
    case Op::take:
    case Op::try_take: return only_if(value != 0, value - 1);
    case Op::enqueue: return value + action.operand;
    case Op::sleep:
    case Op::timed_sleep:
      return only_if((value & action.operand) != 0 && !blocks(action, read), value - action.operand);
    case Op::wake_all: return only_if(wakes, 0);
    case Op::wake_one:
      for (unsigned skipped = 0; skipped < read.pick; ++skipped) later &= later - 1;
      return only_if(wakes, value - (later & -later));
    default: return std::nullopt;
  }
}

}  // namespace

std::optional<Value> updated_value(const Action& action, unsigned size, Outcome read) {
  if (is_primitive(action.op)) return updated_by_primitive(action, read);
  const Value mask = ~Value{0} >> (64 - (8 * std::min(size, 8U)));
  switch (action.op) {
    case Op::exchange: return action.operand;
    case Op::fetch_add: return (read.value + action.operand) & mask;
    case Op::fetch_sub: return (read.value - action.operand) & mask;
    case Op::fetch_and: return read.value & action.operand;
    case Op::fetch_or: return read.value | action.operand;
    case Op::fetch_xor: return read.value ^ action.operand;
    default: break;
  }
  if (is_compare(action.op) && read.value == action.expected && !read.spurious) return action.operand;
  return std::nullopt;
}

}  // namespace turnstile
