// Words for locations and values. A subject's own names come first; otherwise a location is named after the
// expression through which the code reaches it.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "runtime/machine.hpp"

namespace turnstile::replay {

class Names {
 public:
  /// The more of the subject's actions, the better the indices of unnamed arrays.
  Names(const runtime::Machine& machine, std::span<const Action> actions);

  [[nodiscard]] const std::string& location(LocationId id) const { return names_[id]; }
  [[nodiscard]] std::string value(LocationId id, std::optional<Value> value) const;
  /// Never by name: for amounts and masks.
  [[nodiscard]] std::string number(LocationId id, Value value) const;

 private:
  void name_by_patterns(const std::vector<LocationId>& order,
                        const std::map<LocationId, std::string>& patterns);
  void name_group(const std::string& pattern, std::vector<LocationId> members);
  [[nodiscard]] std::string pointer(Value address) const;

  const runtime::Machine& machine_;
  std::vector<std::string> names_;
};

}  // namespace turnstile::replay
