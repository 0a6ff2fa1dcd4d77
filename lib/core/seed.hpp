#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/order_plan.hpp"
#include "core/schedule.hpp"
#include "core/settings.hpp"

namespace turnstile {

/// All that a replay needs besides the subject. docs/seeds.md gives the encoding.
struct Seed {
  static constexpr unsigned fingerprint_bits = 4;

  Engine engine = Engine::explore;
  Model model = Model::cpp;
  OrderPreset orders = OrderPreset::as_written;
  int processes = 1;
  int rounds = 1;
  std::uint16_t subject = 0;  // See subject_tag.
  NumberedOrders overrides;
  Schedule schedule;
  std::vector<std::uint8_t> fingerprints;  // One for each choice, of all that has happened up to it.
  std::uint16_t digest = 0;                // A longer fingerprint of the whole run.

  bool operator==(const Seed&) const = default;

  [[nodiscard]] Settings settings() const;
};

/// Tells apart the subjects of one file.
std::uint16_t subject_tag(std::string_view name);

std::string encode(const Seed& seed);

/// The last step of `encode`.
std::string with_checksum(std::string_view text);

/// Ignores white space and surrounding quotes.
Seed decode_seed(std::string_view text);

}  // namespace turnstile
