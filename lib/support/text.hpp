#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace turnstile {

std::string_view trim(std::string_view text);
std::vector<std::string_view> split(std::string_view text, char separator);

/// The form in which names are compared: trimmed, lower case, with `-` for `_` and inner spaces.
std::string fold(std::string_view name);

std::optional<std::int64_t> to_integer(std::string_view text);

/// Rejects `name` as an unknown `what`, suggesting the nearest of `known`.
[[noreturn]] void reject_unknown(std::string_view what, std::string_view name,
                                 std::span<const std::string_view> known);

/// One word for a POSIX shell.
std::string shell_quote(std::string_view word);

/// Valid UTF-8 without control characters other than newline, so that it cannot drive a terminal.
std::string printable(std::string_view text);

/// The length of the UTF-8 character at the start of `text`, or 0 if it is malformed.
std::size_t utf8_length(std::string_view text);

/// 1234567 as "1,234,567".
std::string grouped(std::uint64_t number);

std::string format_bytes(std::uint64_t bytes);

}  // namespace turnstile
