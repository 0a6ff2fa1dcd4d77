// Numbers the locations, sites, wide values and messages that a subject's threads come up with, and keeps the
// names that the subject gives.
#pragma once

#include <deque>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>

#include "core/action.hpp"
#include "runtime/control.hpp"
#include "toolchain/debug_info.hpp"

namespace turnstile::runtime {

struct Label {
  std::string name;
  std::map<Value, std::string> values;
  std::optional<int> sole_writer;
};

class Catalogue {
 public:
  /// `fallback` stands in for positions that are not known.
  explicit Catalogue(toolchain::Position fallback) : fallback_(std::move(fallback)) {}

  [[nodiscard]] const std::deque<Location>& locations() const { return locations_; }
  [[nodiscard]] const std::deque<Site>& sites() const { return sites_; }
  [[nodiscard]] const std::string& message(Value number) const { return messages_[number]; }
  [[nodiscard]] const Label* label(std::uintptr_t address) const;

  [[nodiscard]] LocationId find(const Request& request) const;
  LocationId add(const Request& request, std::optional<Value> initial);
  /// The call stack is needed unless the request has a source location.
  SiteId site_of(const Request& request, const CallStack& stack, Order written, bool failure);
  Value number_of(const std::string& message);
  /// Takes in a `name`, `name_value` or `sole_writer` remark.
  void note(const Request& request);

  /// Depends on the value alone, unless two hashes collide, so that all workers of a search agree on it.
  Value number_of(const Wide& value);
  [[nodiscard]] const Wide& wide_value(Value number) const { return wide_values_.at(number); }

  /// Tells apart cells that lie at one address at different times.
  static std::uint64_t cell_key(const Request& request) {
    return (request.address << 7U) | (is_queue(request.address) ? 64U : 0U) |
           static_cast<std::uint64_t>(request.access.size) << 1U | (request.access.plain ? 1U : 0U);
  }

 private:
  toolchain::Position fallback_;
  std::deque<Location> locations_;
  std::deque<Value> queues_;
  std::deque<Site> sites_;
  std::deque<std::string> messages_;
  std::unordered_map<std::uint64_t, LocationId> location_ids_;
  std::unordered_map<std::string, SiteId> sites_by_code_;
  std::map<Site, SiteId> site_ids_;
  std::unordered_map<std::uintptr_t, Label> labels_;
  std::unordered_map<Value, Wide> wide_values_;
};

}  // namespace turnstile::runtime
