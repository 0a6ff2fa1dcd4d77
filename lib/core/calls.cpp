#include "core/calls.hpp"

#include <algorithm>
#include <cctype>
#include <string>

#include "support/names.hpp"

namespace turnstile {
namespace {

constexpr std::size_t not_found = std::string_view::npos;

bool is_word_character(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; }

std::size_t closing_parenthesis(std::string_view text, std::size_t open) {
  int depth = 0;
  for (std::size_t i = open; i < text.size(); i += token_length_at(text.substr(i))) {
    if (text[i] == '(') ++depth;
    if (text[i] == ')' && --depth == 0) return i;
  }
  return not_found;
}

std::size_t start_of_receiver(std::string_view text, std::size_t at) {
  for (int depth = 0; at > 0; --at) {
    const char c = text[at - 1];
    const bool arrow = (c == '>' && at > 1 && text[at - 2] == '-') || (c == '-' && text[at] == '>');
    if (c == ']' || (c == ')' && (depth > 0 || !is_word_character(text[at])))) {
      ++depth;
    } else if (depth > 0) {
      if (c == '[' || c == '(') --depth;
    } else if (!is_word_character(c) && c != '.' && !arrow) {
      break;
    }
  }
  return at;
}

std::size_t length_through(std::string_view text, std::string_view closer, std::size_t from) {
  const std::size_t at = text.find(closer, from);
  return at == not_found ? text.size() : at + closer.size();
}

}  // namespace

std::string_view operation_named(std::string_view function) {
  for (const std::string_view prefix : {"__c11_", "__", "atomic_", "flag_"}) {
    if (function.starts_with(prefix)) function.remove_prefix(prefix.size());
  }
  for (const std::string_view suffix : {"_explicit", "_n", "_strong", "_weak"}) {
    if (function.ends_with(suffix)) function.remove_suffix(suffix.size());
  }
  if (function == "test") return "load";
  if (function == "clear") return "store";
  if (function == "test_and_set") return "exchange";
  if (function == "thread_fence") return "fence";
  static constexpr auto operations =
      spelled("load", "store", "exchange", "compare_exchange", "wait", "notify_one", "notify_all");
  static constexpr auto updates = spelled("fetch_add", "fetch_sub", "fetch_and", "fetch_or", "fetch_xor");
  for (const std::string_view update : updates) {
    if (function == update ||
        (function.ends_with("_fetch") && function.substr(0, function.size() - 6) == update.substr(6)))
      return update;
  }
  const auto* const found = std::ranges::find(operations, function);
  return found != operations.end() ? *found
         : function == "read"      ? "read"
         : function == "write"     ? "write"
                                   : "";
}

std::size_t token_length_at(std::string_view text) {
  if (text.starts_with("//")) return std::min(text.find('\n'), text.size());
  if (text.starts_with("/*")) return length_through(text, "*/", 2);
  std::size_t end = 1;
  if (text[0] == '"' || text[0] == '\'') {
    while (end < text.size() && text[end] != text[0] && text[end] != '\n') end += text[end] == '\\' ? 2U : 1U;
    return std::min(end + 1, text.size());
  }
  if (!is_word_character(text[0])) return 1;
  const bool is_number = std::isdigit(static_cast<unsigned char>(text[0])) != 0;
  while (end < text.size() && (is_word_character(text[end]) || (is_number && text[end] == '\''))) ++end;
  if (end > 3 || text[end - 1] != 'R' || !text.substr(end).starts_with('"')) return end;
  const std::size_t open = std::min(text.find('(', end), text.size());
  return length_through(text, ")" + std::string(text.substr(end + 1, open - end - 1)) + "\"", open);
}

std::vector<std::string_view> arguments_of(std::string_view text, const CallText& call) {
  std::vector<std::string_view> arguments;
  int depth = 0;
  for (std::size_t start = call.open + 1, at = start; at <= call.close;
       at += token_length_at(text.substr(at))) {
    if (at == call.close || (depth == 0 && text[at] == ',')) {
      if (const auto argument = trim(text.substr(start, at - start)); !argument.empty())
        arguments.push_back(argument);
      start = at + 1;
    }
    depth += std::string_view("([{").find(text[at]) != not_found ? 1 : 0;
    depth -= std::string_view(")]}").find(text[at]) != not_found ? 1 : 0;
  }
  return arguments;
}

std::vector<CallText> calls_in(std::string_view text, std::size_t begin, std::size_t end) {
  std::vector<CallText> calls;
  for (std::size_t at = begin, length = 0; at < end; at += length) {
    length = token_length_at(text.substr(at));
    const std::size_t open = length < 4 ? not_found : text.find_first_not_of(' ', at + length);
    if (open == not_found || text[open] != '(' || operation_named(text.substr(at, length)).empty()) continue;
    if (const std::size_t close = closing_parenthesis(text, open); close != not_found)
      calls.push_back({start_of_receiver(text, at), at, open, close, text.substr(at, length)});
  }
  return calls;
}

}  // namespace turnstile
