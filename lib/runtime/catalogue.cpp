#include "runtime/catalogue.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "support/hash.hpp"

namespace turnstile::runtime {

const Label* Catalogue::label(std::uintptr_t address) const {
  const auto found = labels_.find(address);
  return found == labels_.end() ? nullptr : &found->second;
}

LocationId Catalogue::find(const Request& request) const {
  const auto found = location_ids_.find(cell_key(request));
  return found == location_ids_.end() || locations_[found->second].address != request.address ? none
                                                                                              : found->second;
}

LocationId Catalogue::add(const Request& request, std::optional<Value> initial) {
  const seam::Access& access = request.access;
  const auto id = static_cast<LocationId>(locations_.size());
  const bool is_harness = access.op >= Op::critical && access.op <= Op::join;
  locations_.push_back({request.address, access.size, access.type, access.plain, is_harness, initial,
                        is_queue(request.address) || is_harness
                            ? reinterpret_cast<std::uintptr_t>(&queues_.emplace_back())
                            : request.address});
  location_ids_[cell_key(request)] = id;
  return id;
}

SiteId Catalogue::site_of(const Request& request, const CallStack& stack, Order written, bool failure) {
  const Op op = request.access.op;
  const bool is_located = request.where.line() != 0;
  const std::uintptr_t code = is_located ? std::bit_cast<std::uintptr_t>(request.where) : 0;
  std::string key(bytes_of(code << 10U | static_cast<std::uint64_t>(op) << 4U |
                           static_cast<std::uint64_t>(written) << 1U | (failure ? 1U : 0U)));
  key.append(reinterpret_cast<const char*>(stack.calls.data()), stack.all().size_bytes());
  if (const auto known = sites_by_code_.find(key); known != sites_by_code_.end()) return known->second;

  toolchain::Position position =
      is_located
          ? toolchain::Position{request.where.file_name(), request.where.line(), request.where.column()}
          : fallback_;
  bool is_fixed = request.access.is_library;
  if (const std::vector<toolchain::Position> positions = toolchain::positions_of(stack.all());
      !positions.empty()) {
    const auto user = std::ranges::find_if_not(positions, &toolchain::Position::is_system);
    position = user != positions.end() ? *user : positions.back();
    is_fixed |= !std::all_of(positions.begin(), user,
                             [](const toolchain::Position& inner) { return inner.is_atomic_interface(); });
  }
  if (position.file.starts_with("./")) position.file.erase(0, 2);
  const Site site{position.file, position.line, position.column, op, failure, written, is_fixed};
  const auto [entry, is_new] = site_ids_.try_emplace(site, static_cast<SiteId>(sites_.size()));
  if (is_new) sites_.push_back(site);
  return sites_by_code_[key] = entry->second;
}

Value Catalogue::number_of(const std::string& message) {
  const auto number = static_cast<Value>(std::ranges::find(messages_, message) - messages_.begin());
  if (number == messages_.size()) messages_.push_back(message);
  return number;
}

Value Catalogue::number_of(const Wide& value) {
  Value number = mix(mix(value[0]) + value[1]);
  while (wide_values_.try_emplace(number, value).first->second != value) ++number;
  return number;
}

void Catalogue::note(const Request& request) {
  Label& label = labels_[request.address];
  const auto* text = reinterpret_cast<const char*>(request.operand);
  if (request.access.op == Op::sole_writer) {
    label.sole_writer = static_cast<int>(request.operand);
  } else if (request.access.op == Op::name_value) {
    label.values[request.expected] = text;
  } else {
    label.name = request.expected == seam::no_index ? text : fmt::format("{}[{}]", text, request.expected);
  }
}

}  // namespace turnstile::runtime
