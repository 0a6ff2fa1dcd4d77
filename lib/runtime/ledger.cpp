#include "runtime/ledger.hpp"

#include <algorithm>
#include <cstring>

#include "support/hash.hpp"

namespace turnstile::runtime {

namespace {

constexpr std::uint8_t several = 0xff;

ThreadId thread_in(std::uint8_t user) { return user == several ? none : user - 1U; }

}  // namespace

std::optional<Ledger::Conflict> Ledger::record(const Touch& touch, Value original, ThreadId thread) {
  const auto self = static_cast<std::uint8_t>(thread + 1);
  const std::array<unsigned, uses> masks{touch.read, touch.output,
                                         touch.has(Touch::frees) ? touch.written : 0U};
  Users& users = users_[touch.address];
  for (unsigned byte = 0; byte < sizeof(Value); ++byte) {
    if (((touch.output >> byte) & 1U) != 0)
      originals_.try_emplace(touch.address + byte, static_cast<char>(original >> (8 * byte)));
    for (const Use use : {reading, writing, releasing}) {
      std::uint8_t& user = users[byte][use];
      if (((masks[use] >> byte) & 1U) == 0 || user == self) continue;
      const auto conflicts = [&](Use earlier) {
        const std::uint8_t other = users[byte][earlier];
        return other != 0 && other != self && thread != last_ && other != last_ + 1 &&
               (use != earlier || use == writing);
      };
      constexpr std::array earlier_uses{writing, reading, releasing};
      if (const auto* earlier = std::ranges::find_if(earlier_uses, conflicts); earlier != earlier_uses.end())
        return Conflict{touch.address + byte, thread_in(users[byte][*earlier])};
      version_ += static_cast<unsigned>(user == 0);
      if (user == 0 || thread != last_) user = user == 0 || user == last_ + 1 ? self : several;
    }
  }
  return std::nullopt;
}

bool Ledger::has_touched(std::uintptr_t address, std::size_t size) const {
  for (const std::uintptr_t end = address + size; address < end; ++address) {
    const auto found = users_.find(address & ~std::uintptr_t{7});
    if (found != users_.end() &&
        (found->second[address % 8][reading] != 0 || found->second[address % 8][writing] != 0))
      return true;
  }
  return false;
}

void Ledger::reset() const {
  for (const auto& [address, byte] : originals_) *reinterpret_cast<char*>(address) = byte;
}

std::string Ledger::changes() const {
  std::string changes;
  for (const auto& [address, original] : originals_) {
    if (const char byte = *reinterpret_cast<const char*>(address); byte != original)
      changes.append(bytes_of(address)).push_back(byte);
  }
  return changes;
}

void Ledger::apply(std::string_view changes) {
  for (char* address = nullptr; !changes.empty(); changes.remove_prefix(sizeof address + 1)) {
    std::memcpy(static_cast<void*>(&address), changes.data(), sizeof address);
    *address = changes[sizeof address];
  }
}

}  // namespace turnstile::runtime
