#include "runtime/catalogue.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "toolchain/debug_info.hpp"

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
  locations_.push_back(
      {request.address, access.size, access.type, access.plain, access.op >= Op::critical, initial});
  location_ids_[cell_key(request)] = id;
  return id;
}

SiteId Catalogue::site_of(const Request& request, Order written, bool failure) {
  const bool is_located = request.where.line() != 0;
  const std::uintptr_t code = is_located ? std::bit_cast<std::uintptr_t>(request.where) : request.caller;
  const std::uint64_t key = code << 10U | static_cast<std::uint64_t>(request.access.op) << 4U |
                            static_cast<std::uint64_t>(written) << 1U | (failure ? 1U : 0U);
  if (const auto known = sites_by_code_.find(key); known != sites_by_code_.end()) return known->second;

  const std::source_location where = is_located ? request.where : fallback_;
  toolchain::Position position{where.file_name(), where.line(), where.column()};
  if (!is_located && request.caller != 0)
    position = toolchain::position_of(request.caller).value_or(position);
  if (position.file.starts_with("./")) position.file.erase(0, 2);
  const Site site{position.file, position.line, position.column, request.access.op, failure, written};
  const auto [entry, is_new] = site_ids_.try_emplace(site, static_cast<SiteId>(sites_.size()));
  if (is_new) sites_.push_back(site);
  return sites_by_code_[key] = entry->second;
}

Value Catalogue::number_of(const std::string& message) {
  const auto number = static_cast<Value>(std::ranges::find(messages_, message) - messages_.begin());
  if (number == messages_.size()) messages_.push_back(message);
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
