#include "core/action.hpp"

#include <cctype>

namespace turnstile {

std::optional<CallText> Site::call() const {
  std::vector<std::string_view> functions{name_of(op)};
  if (op == Op::fence) functions = {"atomic_thread_fence"};
  if (op == Op::load) functions.emplace_back("test");
  if (op == Op::store) functions.emplace_back("clear");
  if (op == Op::exchange) functions.emplace_back("test_and_set");
  return find_call(file, line, column, functions);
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

std::optional<Value> updated_value(const Action& action, unsigned size, Outcome read) {
  const Value mask = ~Value{0} >> (64 - (8 * size));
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
