#include "replay/names.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <numeric>
#include <optional>

#include "replay/places.hpp"
#include "runtime/modes.hpp"
#include "toolchain/debug_info.hpp"

namespace turnstile::replay {
namespace {

constexpr std::string_view subscript = "[]";

/// `this->nodes_[i + 1].next.` gives "nodes[].next"; a path without a subscript gives its last member.
std::string pattern_at(const Site& site) {
  const auto call = site.call();
  if (!call) return {};
  std::string pattern;
  int depth = 0;
  for (const char c : source_text(site.file).substr(call->receiver, call->name - call->receiver)) {
    if (c == ']' || c == ')') --depth;
    if (depth == 0 && c != '>' && c != '(' && c != ')' && c != ']') {
      if ((c == '[' || c == '.' || c == '-') && pattern.ends_with('_')) pattern.pop_back();
      pattern += c == '[' ? std::string(subscript) : std::string(1, c == '-' ? '.' : c);
    }
    if (c == '[' || c == '(') ++depth;
  }
  if (pattern.ends_with('.')) pattern.pop_back();
  if (pattern.starts_with("this.")) pattern.erase(0, 5);
  return pattern.find(subscript) == std::string::npos ? pattern.substr(pattern.rfind('.') + 1) : pattern;
}

std::string last_member(const std::string& pattern) { return pattern.substr(pattern.rfind('.') + 1); }

}  // namespace

Names::Names(const runtime::Machine& machine, std::span<const Action> actions)
    : machine_(machine), names_(machine.locations().size()) {
  std::vector<LocationId> order;
  std::map<LocationId, std::string> patterns;
  std::map<SiteId, std::string> by_site;
  for (const Action& action : actions) {
    if (action.location == none) continue;
    const Location& cell = machine.locations()[action.location];
    const runtime::Label* label = machine.catalogue().label(cell.address);
    if (cell.harness) {
      names_[action.location] = cell.address == 0 ? "the critical section's data"
                                                  : fmt::format("the end of process {}", cell.address - 1);
    } else if (label != nullptr && !label->name.empty()) {
      names_[action.location] = label->name;
    } else {
      if (!by_site.contains(action.site)) by_site[action.site] = pattern_at(machine.sites()[action.site]);
      if (!patterns.contains(action.location)) order.push_back(action.location);
      std::string& pattern = patterns[action.location];
      if (pattern.find(subscript) == std::string::npos && by_site[action.site].size() > pattern.size())
        pattern = by_site[action.site];
    }
  }
  name_by_patterns(order, patterns);
}

void Names::name_by_patterns(const std::vector<LocationId>& order,
                             const std::map<LocationId, std::string>& patterns) {
  std::map<std::string, std::vector<LocationId>> groups;
  int anonymous = 0;
  for (const LocationId id : order) {
    const Location& cell = machine_.locations()[id];
    std::string pattern = patterns.at(id);
    // `node->next` is most likely one of the `nodes[].next` that another site spells out.
    for (const auto& [other, spelt] : patterns) {
      if (spelt.size() > pattern.size() && last_member(spelt) == pattern) pattern = spelt;
    }
    if (pattern.empty()) pattern = toolchain::symbol_at(cell.address);
    if (pattern.empty()) pattern = fmt::format("{}{}", cell.plain ? "var" : "atomic", ++anonymous);
    const auto owner = machine_.layout().owner(cell.address);
    groups[owner ? fmt::format("p{}.{}", *owner, last_member(pattern)) : pattern].push_back(id);
  }
  for (const auto& [pattern, members] : groups) name_group(pattern, members);
}

void Names::name_group(const std::string& pattern, std::vector<LocationId> members) {
  const auto address = [&](LocationId id) { return machine_.locations()[id].address; };
  const std::size_t slot = pattern.rfind(subscript);
  if (slot == std::string::npos && members.size() == 1) {
    names_[members[0]] = pattern;
    return;
  }
  std::ranges::sort(members, {}, address);
  Location first = machine_.locations()[members[0]];
  std::uintptr_t stride = 0;
  for (const LocationId id : members) stride = std::gcd(stride, address(id) - first.address);
  const bool is_array =
      stride != 0 && (address(members.back()) - first.address) / stride < 4 * members.size();
  // Elements at the start of an array may have gone unused.
  for (Location before = first; is_array && slot != std::string::npos; first = before) {
    before.address -= stride;
    if (!machine_.was_constructed(before) ||
        std::ranges::count(machine_.locations(), before.address, &Location::address) != 0)
      break;
  }
  for (std::size_t rank = 0; rank < members.size(); ++rank) {
    const std::string index =
        fmt::format("[{}]", is_array ? (address(members[rank]) - first.address) / stride : rank);
    names_[members[rank]] =
        slot == std::string::npos
            ? pattern + index
            : std::string(pattern).replace(slot, subscript.size(), members.size() == 1 ? "[·]" : index);
  }
}

std::string Names::value(LocationId id, std::optional<Value> value) const {
  if (!value) return "(not alive)";
  if (const runtime::Label* label = machine_.catalogue().label(machine_.locations()[id].address)) {
    if (const auto named = label->values.find(*value); named != label->values.end()) return named->second;
  }
  const seam::Type type = machine_.locations()[id].type;
  if (type == seam::Type::boolean) return *value != 0 ? "true" : "false";
  return type == seam::Type::pointer ? pointer(*value) : number(id, *value);
}

std::string Names::number(LocationId id, Value value) const {
  const Location& cell = machine_.locations()[id];
  return cell.size > sizeof(Value)
             ? fmt::format("{{{}}}", fmt::join(machine_.catalogue().wide_value(value), ", "))
             : number_text(cell.type, cell.size, value);
}

std::string Names::pointer(Value address) const {
  if (address < 4096) return address == 0 ? "null" : std::to_string(address);
  // An object is known by its first shared member.
  LocationId nearest = none;
  for (LocationId id = 0; id < names_.size(); ++id) {
    const std::uintptr_t at = machine_.locations()[id].address;
    if (!names_[id].empty() && at - address < 64 &&
        (nearest == none || at < machine_.locations()[nearest].address))
      nearest = id;
  }
  if (nearest != none) {
    const std::string& name = names_[nearest];
    const std::size_t member = name.rfind("].");
    return "&" + (member == std::string::npos ? name : name.substr(0, member + 1));
  }
  const runtime::Layout& layout = machine_.layout();
  if (const auto owner = layout.owner(address)) return fmt::format("&(a local of p{})", *owner);
  if (layout.arena().contains(address)) return fmt::format("&(subject+{})", address - layout.arena().begin);
  const std::string symbol = toolchain::symbol_at(address);
  return symbol.empty() ? "(a pointer)" : "&" + symbol;
}

}  // namespace turnstile::replay
