// Enumerations that users spell out. Each lists its names, in order, in a `spellings` overload.
#pragma once

#include <array>
#include <cstddef>
#include <string_view>

#include "support/text.hpp"

namespace turnstile {

template <class... Names>
constexpr std::array<std::string_view, sizeof...(Names)> spelled(Names... names) {
  return {names...};
}

template <class Enum>
constexpr std::string_view name_of(Enum value) {
  return spellings(Enum{})[static_cast<std::size_t>(value)];
}

template <class Enum>
Enum parse_name(std::string_view what, std::string_view text) {
  constexpr auto names = spellings(Enum{});
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (fold(names[i]) == fold(text)) return static_cast<Enum>(i);
  }
  reject_unknown(what, text, names);
}

}  // namespace turnstile
