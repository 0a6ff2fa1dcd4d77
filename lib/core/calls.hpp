// Finds the calls of atomic operations in source text.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace turnstile {

/// A call such as `flag[i].store(1, order)` or `atomic_load(&x)`, as offsets into a text.
struct CallText {
  std::size_t receiver = 0;
  std::size_t name = 0;
  std::size_t open = 0;
  std::size_t close = 0;
  std::string_view function;
};

/// The operation that a function, macro or built-in stands for, such as "load" for `__atomic_load_n`, with
/// "compare_exchange" for both strengths. Empty if there is none.
std::string_view operation_named(std::string_view function);

/// The length of the token, comment or literal at the start of `text`.
std::size_t token_length_at(std::string_view text);

std::vector<std::string_view> arguments_of(std::string_view text, const CallText& call);

/// The calls whose names start between `begin` and `end`, outside comments and literals.
std::vector<CallText> calls_in(std::string_view text, std::size_t begin, std::size_t end);

}  // namespace turnstile
