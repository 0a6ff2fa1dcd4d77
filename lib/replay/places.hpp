// Words for the memory that threads share, from the debug information: `queue.tail_`, `Node#2.next`.
#pragma once

#include <map>
#include <string>

#include "replay/access_log.hpp"

namespace turnstile::replay {

class Places {
 public:
  Places(const runtime::Machine& machine, const AccessLog& log) : machine_(machine), log_(log) {}

  /// With a size of 0, the largest object that starts there.
  [[nodiscard]] toolchain::Part part(std::uintptr_t address, std::size_t size, EventId now = none) const;
  [[nodiscard]] toolchain::Part location(LocationId id, EventId now = none) const;
  /// Empty if the value points to nothing that is known.
  [[nodiscard]] std::string pointer(Value value, EventId now) const;
  [[nodiscard]] std::string value(std::optional<seam::Type> type, std::size_t size, Value value,
                                  EventId now) const;

 private:
  [[nodiscard]] std::optional<toolchain::Part> known_part(std::uintptr_t address, std::size_t size,
                                                          EventId now) const;
  [[nodiscard]] std::string name_of_block(const PlainAccess& block) const;

  const runtime::Machine& machine_;
  const AccessLog& log_;
  mutable std::map<const PlainAccess*, std::string> blocks_;
  mutable std::map<std::string, int> counts_;
  mutable std::map<std::tuple<std::uintptr_t, std::size_t, const PlainAccess*>,
                   std::optional<toolchain::Part>>
      parts_;
};

std::string number_text(seam::Type type, std::size_t size, Value value);

/// The innermost position that is the user's.
toolchain::Position user_position(const runtime::CallStack& stack);

}  // namespace turnstile::replay
