#include "litmus/thread.hpp"

#include <algorithm>
#include <utility>

#include "support/error.hpp"
#include "support/limits.hpp"

namespace turnstile::litmus {
namespace {

using Type = Instruction::Type;

class Compiler {
 public:
  Compiler(Tokens& tokens, const Scope& parameters, Scope& registers, std::map<LocationId, bool>& is_plain)
      : tokens_(tokens), parameters_(parameters), registers_(registers), is_plain_(is_plain) {}

  Thread run() {
    if (tokens_.peek() != "{") tokens_.unexpected("\"{\"");
    statement(0);
    return std::move(thread_);
  }

 private:
  void check_depth(int depth) const {
    if (depth > limits::nesting)
      tokens_.fail(fmt::format("nested deeper than the limit of {}", limits::nesting));
  }

  void emit(const Instruction& instruction) {
    if (thread_.code.size() > 16 * limits::litmus_statements) tokens_.fail("this process is too long");
    thread_.code.push_back(instruction);
  }

  Register compute(Type type, Register left, Register right = 0, std::int32_t number = 0) {
    emit({type, thread_.registers, left, right, number});
    return thread_.registers++;
  }

  Register constant(std::int32_t number) { return compute(Type::constant, 0, 0, number); }
  Register negation(Register value) { return compute(Type::equal, value, constant(0)); }

  std::size_t jump_if_zero(Register value) {
    emit({.type = Type::jump_if_zero, .left = value});
    return thread_.code.size() - 1;
  }
  void land(std::size_t jump) { thread_.code[jump].number = static_cast<std::int32_t>(thread_.code.size()); }

  void statement(int depth) {
    check_depth(depth);
    if (++statements_ > limits::litmus_statements)
      tokens_.fail(fmt::format("more statements than the limit of {}", limits::litmus_statements));
    for (const std::string_view word : spelled("while", "for", "do", "goto", "switch", "return")) {
      if (tokens_.peek() == word)
        tokens_.fail(fmt::format(
            "\"{}\" is not supported in a litmus test; write the program as a TURNSTILE_TEST", word));
    }
    if (tokens_.accept("{")) {
      while (!tokens_.accept("}")) statement(depth + 1);
    } else if (tokens_.accept("if")) {
      branch(depth);
    } else if (!tokens_.accept(";")) {
      simple_statement(depth);
      tokens_.expect(";");
    }
  }

  void branch(int depth) {
    tokens_.expect("(");
    std::size_t jump = jump_if_zero(expression(depth));
    tokens_.expect(")");
    statement(depth + 1);
    if (tokens_.accept("else")) {
      land(std::exchange(jump, jump_if_zero(constant(0))));
      statement(depth + 1);
    }
    land(jump);
  }

  void simple_statement(int depth) {
    if (skip_type(tokens_)) {
      const std::string name = tokens_.word();
      if (!registers_.has_exactly(name)) registers_.add(name, thread_.registers++);
      if (tokens_.accept("=")) assign(find(registers_, name, "register"), expression(depth));
    } else if (tokens_.peek() == "*" && tokens_.peek(2) == "=") {
      tokens_.expect("*");
      const LocationId target = location(true);
      tokens_.expect("=");
      access({.left = expression(depth), .op = Op::write, .location = target});
    } else if (tokens_.peek(1) == "=") {
      const Register target = find(registers_, tokens_.word(), "register");
      tokens_.expect("=");
      assign(target, expression(depth));
    } else {
      expression(depth);
    }
  }

  void assign(Register target, Register value) { emit({Type::copy, target, value}); }

  Register expression(int depth, std::size_t level = 0) {
    static const std::vector<std::vector<std::string_view>> levels{
        {"||"}, {"&&"}, {"|"}, {"^"}, {"&"}, {"==", "!="}, {"<", ">", "<=", ">="}, {"+", "-"}, {"*"}};
    if (level == levels.size()) return operand(depth);
    Register left = expression(depth, level + 1);
    while (std::ranges::count(levels[level], tokens_.peek()) != 0) {
      const std::string sign = tokens_.peek();
      tokens_.expect(sign);
      if (level >= 2) {
        left = combine(sign, left, expression(depth, level + 1));
        continue;
      }
      const Register is_false = negation(left);
      left = negation(is_false);
      const std::size_t jump = jump_if_zero(sign == "&&" ? left : is_false);
      assign(left, negation(negation(expression(depth, level + 1))));
      land(jump);
    }
    return left;
  }

  Register combine(std::string_view sign, Register a, Register b) {
    static const std::map<std::string_view, Type> direct{
        {"|", Type::bit_or}, {"^", Type::bit_xor}, {"&", Type::bit_and},  {"==", Type::equal},
        {"<", Type::less},   {"+", Type::add},     {"-", Type::subtract}, {"*", Type::multiply}};
    if (direct.contains(sign)) return compute(direct.at(sign), a, b);
    if (sign == ">") return compute(Type::less, b, a);
    return negation(combine(sign == "!=" ? "==" : sign == "<=" ? ">" : "<", a, b));
  }

  Register operand(int depth) {
    check_depth(depth);
    if (tokens_.at_number()) return constant(tokens_.number());
    if (tokens_.accept("!")) return negation(operand(depth + 1));
    if (tokens_.accept("-")) return compute(Type::multiply, operand(depth + 1), constant(-1));
    if (tokens_.accept("*")) return access({.op = Op::read, .location = location(true)});
    if (tokens_.accept("(")) {
      const Register value = expression(depth + 1);
      tokens_.expect(")");
      return value;
    }
    if (!tokens_.at_word()) tokens_.unexpected("a value");
    return tokens_.peek(1) == "(" ? call(depth + 1) : find(registers_, tokens_.word(), "register");
  }

  Register call(int depth) {
    const std::string function = tokens_.word();
    std::string name = lower_case(function);
    const bool is_explicit = name.ends_with("_explicit") || name == "atomic_thread_fence";
    if (name.ends_with("_explicit")) name.resize(name.size() - std::string_view("_explicit").size());
    Instruction instruction{.op = name == "atomic_thread_fence" ? Op::fence : Op::nothing,
                            .orders = {Order::seq_cst, Order::seq_cst}};
    for (auto op = Op::load; op < Op::wait; op = static_cast<Op>(static_cast<int>(op) + 1)) {
      if (name == fmt::format("atomic_{}", name_of(op))) instruction.op = op;
    }
    const Op op = instruction.op;
    if (op == Op::nothing)
      tokens_.fail_back(fmt::format("the function \"{}\" is not supported", function.substr(0, 80)));
    tokens_.expect("(");
    if (op != Op::fence) instruction.location = location(false);
    // As in C, the expected value is behind a pointer: to a register, or to a plain location.
    LocationId expected_at = none;
    if (is_compare(op)) {
      tokens_.expect(",");
      if (!tokens_.accept("&")) expected_at = location(true);
      instruction.right = expected_at == none ? find(registers_, tokens_.word(), "register")
                                              : access({.op = Op::read, .location = expected_at});
    }
    if (may_write(op)) {
      tokens_.expect(",");
      instruction.left = expression(depth);
    }
    if (is_explicit) instruction.orders.success = order(op);
    if (is_explicit && is_compare(op)) instruction.orders.failure = order(Op::load);
    tokens_.expect(")");
    const Register value = access(instruction);
    if (!is_compare(op)) return value;
    const std::size_t jump = jump_if_zero(negation(value + 1));
    if (expected_at == none) {
      assign(instruction.right, value);
    } else {
      access({.left = value, .op = Op::write, .location = expected_at});
    }
    land(jump);
    return value + 1;
  }

  Order order(Op op) {
    if (op != Op::fence) tokens_.expect(",");
    const std::string word = tokens_.word();
    Order parsed = Order::seq_cst;
    try {
      parsed = parse_order(word);
    } catch (const Error& error) {
      tokens_.fail_back(error.what());
    }
    if (std::ranges::count(legal_orders(op), parsed) == 0)
      tokens_.fail_back(fmt::format("{} is not a legal order for a {}", name_of(parsed), name_of(op)));
    return parsed;
  }

  Register access(Instruction instruction) {
    instruction.type = Type::access;
    instruction.result = std::exchange(thread_.registers, thread_.registers + 2);
    emit(instruction);
    return instruction.result;
  }

  LocationId location(bool plain) {
    const std::string name = tokens_.word();
    const LocationId id = find(parameters_, name, "location");
    is_plain_[id] |= plain;
    return id;
  }

  std::uint32_t find(const Scope& scope, const std::string& name, std::string_view what) const {
    const auto found = scope.find(name);
    if (!found)
      tokens_.fail_back(fmt::format("\"{}\" is not a {} of this process", name.substr(0, 80), what));
    return found->second;
  }

  Tokens& tokens_;
  const Scope& parameters_;
  Scope& registers_;
  std::map<LocationId, bool>& is_plain_;
  Thread thread_{.registers = 1};  // Register 0 is what an unused operand names.
  std::size_t statements_ = 0;
};

}  // namespace

std::optional<std::pair<std::string, std::uint32_t>> Scope::find(const std::string& name) const {
  if (const auto exact = numbers_.find(name); exact != numbers_.end()) return *exact;
  const auto is_alike = [lower = lower_case(name)](const auto& entry) {
    return lower_case(entry.first) == lower;
  };
  if (std::ranges::count_if(numbers_, is_alike) != 1) return std::nullopt;
  return *std::ranges::find_if(numbers_, is_alike);
}

bool skip_type(Tokens& tokens) {
  bool skipped = false;
  while (tokens.accept("int") || tokens.accept("atomic_int") || tokens.accept("_atomic") ||
         tokens.accept("volatile") || tokens.accept("const"))
    skipped = true;
  return skipped;
}

Thread compile_thread(Tokens& tokens, const Scope& parameters, Scope& registers,
                      std::map<LocationId, bool>& is_plain) {
  return Compiler(tokens, parameters, registers, is_plain).run();
}

}  // namespace turnstile::litmus
