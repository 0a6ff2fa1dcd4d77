#include "runtime/ledger.hpp"

#include <utility>

namespace turnstile::runtime {
namespace {

/// For each use: nobody (0), one thread (its number plus one), or several.
struct Entry {
  static constexpr std::uint8_t several = 0xff;
  std::array<std::uint8_t, 3> users;
  bool listed;
};

bool clash(Ledger::Use a, Ledger::Use b) { return a != b || a == Ledger::Use::write; }

}  // namespace

Ledger::Ledger(std::array<Range, 2> ranges, ThreadId last)
    : ranges_(ranges),
      last_(last),
      entries_((ranges[0].size() + ranges[1].size()) * sizeof(Entry)),
      written_((ranges[0].size() + ranges[1].size()) * sizeof(std::uintptr_t)) {}

std::optional<Ledger::Conflict> Ledger::record(Range bytes, Use use, ThreadId thread) {
  const auto self = static_cast<std::uint8_t>(thread + 1);
  for (std::uintptr_t address = bytes.begin; address < bytes.end && any_contains(ranges_, address);
       ++address) {
    Entry& entry =
        entries_.as<Entry>()[ranges_[0].contains(address) ? address - ranges_[0].begin
                                                          : ranges_[0].size() + address - ranges_[1].begin];
    if (use == Use::write && !std::exchange(entry.listed, true))
      written_.as<std::uintptr_t>()[written_count_++] = address;
    if (thread == last_) continue;
    for (const Use earlier : {Use::write, Use::read, Use::release}) {
      const std::uint8_t user = entry.users[static_cast<std::size_t>(earlier)];
      if (user != 0 && user != self && clash(use, earlier))
        return Conflict{address, user == Entry::several ? none : user - 1U};
    }
    std::uint8_t& user = entry.users[static_cast<std::size_t>(use)];
    user = user == 0 || user == self ? self : Entry::several;
  }
  return std::nullopt;
}

}  // namespace turnstile::runtime
