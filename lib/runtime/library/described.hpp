// Library functions that run as they are, behind a record of what a table says that they read and write.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>

namespace turnstile::runtime {

/// What a function does to the memory that one of its arguments points at.
struct Use {
  enum class Kind : std::uint8_t {
    reads,
    writes,
    changes,
    reads_text,    // Up to and with the terminator.
    reads_string,  // A std::string and its letters.
  };

  Kind kind = Kind::reads;
  std::uint8_t argument = 0;
  std::uint8_t size = 0;  // For the first three kinds.

  bool operator==(const Use&) const = default;
};

/// The function takes up to six integers or pointers, and returns up to two.
struct Description {
  std::array<Use, 2> uses{};
  bool is_opaque = false;  // It also works on the library's own blocks; see `become_opaque`.

  bool operator==(const Description&) const = default;
};

using Descriptions = std::map<std::string, Description, std::less<>>;

/// A function that makes the records and calls `real`. It may be called outside a fiber too.
void* described_hook(void* real, const Description& description);

/// Returns the letters, having recorded that they and the string are read.
std::string_view reading_string(const std::string& text);

void describe_pure_calls(Descriptions& calls);
void describe_errors(Descriptions& calls);
void describe_exceptions(Descriptions& calls);

}  // namespace turnstile::runtime
