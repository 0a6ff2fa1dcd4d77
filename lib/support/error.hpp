#pragma once

#include <fmt/format.h>

#include <stdexcept>
#include <utility>

namespace turnstile {

/// Bad input, or a subject that cannot be modelled. The message names the cause; the exit status is 2.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

template <class... Arguments>
[[noreturn]] void reject(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  throw Error(fmt::format(format, std::forward<Arguments>(arguments)...));
}

}  // namespace turnstile
