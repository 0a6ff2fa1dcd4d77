#include "runtime/footprint.hpp"

#include <algorithm>
#include <cstring>

namespace turnstile::runtime {
namespace {

using Kind = Entry::Kind;

struct Piece {
  std::uintptr_t address;
  std::uint32_t entry;
  std::uint8_t mask;
  Value old;  // Of the bytes of `mask`, if the entry keeps them.
};

/// The journal is written before an access, so it ends with any that turned out to be invalid.
bool has_faulted(const Entry& entry, const std::optional<Fault>& fault) {
  constexpr std::uintptr_t page = 4096;
  if (!fault || fault->cause != Fault::Cause::signal) return false;
  return entry.address >> 47U != 0 ||
         Range{entry.address / page * page, (entry.bytes().end + page - 1) / page * page}.contains(
             fault->address);
}

void add_piece(const Piece& piece, const Entry& entry, Touch& touch, Footprint::Detail& detail) {
  const std::uint8_t mask = piece.mask;
  if (entry.kind == Kind::overread) {
    touch.input |= static_cast<std::uint8_t>(mask & ~touch.output);
  } else if (entry.kind <= Kind::inspect) {
    touch.input |= static_cast<std::uint8_t>(mask & ~touch.output);
    touch.read |= mask;
    if (entry.kind == Kind::inspect) touch.needed |= static_cast<std::uint8_t>(mask & ~touch.output);
    detail.first_read = std::min(detail.first_read, piece.entry);
  } else if (entry.kind < Kind::bookkeep) {
    touch.written |= mask;
    touch.ended =
        static_cast<std::uint8_t>(entry.kind == Kind::destroy ? touch.ended | mask : touch.ended & ~mask);
    detail.first_write = std::min(detail.first_write, piece.entry);
  }
  if (entry.keeps_bytes() && entry.kind != Kind::opaque) touch.output |= mask;
  if (entry.kind == Kind::allocate)
    touch.flags = static_cast<std::uint8_t>((touch.flags & ~Touch::frees) | Touch::allocates);
  if (entry.kind < Kind::allocate && !touch.has(Touch::allocates)) touch.flags |= Touch::needs_life;
  if (entry.kind == Kind::free) touch.flags |= Touch::frees;
  if (entry.kind == Kind::atomic_write) touch.flags |= Touch::was_atomic;
  if (entry.is_fresh) touch.flags |= Touch::is_fresh;
}

}  // namespace

void roll_back(Journal& journal) {
  while (journal.count > 0) {
    const Entry& entry = journal.entries[--journal.count];
    if (entry.keeps_bytes())
      std::memcpy(entry.bytes().data(), &journal.old_bytes[journal.bytes_used -= entry.size], entry.size);
  }
}

void sum_up(Journal& journal, const std::optional<Fault>& fault,
            const std::function<bool(std::uintptr_t, const Entry&)>& is_wanted, Footprint& footprint) {
  static std::vector<Piece> pieces;
  pieces.clear();
  footprint.touches.clear();
  footprint.details.clear();
  footprint.use_after_free.reset();
  const char* old = journal.old_bytes.data();
  for (std::uint32_t index = 0; index < journal.count; ++index) {
    const Entry& entry = journal.entries[index];
    for_each_word(
        entry.address, has_faulted(entry, fault) ? 0 : entry.size,
        [&](std::uintptr_t address, std::uint8_t mask) {
          Piece piece{address, index, mask, 0};
          const std::uintptr_t first = std::max(address, entry.address);
          if (entry.keeps_bytes())
            std::memcpy(reinterpret_cast<char*>(&piece.old) + (first - address),
                        old + (first - entry.address), static_cast<std::size_t>(std::popcount(mask)));
          if ((entry.kind != Kind::opaque || piece.old != word_at(address)) && is_wanted(address, entry))
            pieces.push_back(piece);
        });
    old += entry.keeps_bytes() ? entry.size : 0;
  }
  std::ranges::sort(pieces, {}, [](const Piece& piece) { return std::pair(piece.address, piece.entry); });

  for (auto piece = pieces.begin(); piece != pieces.end();) {
    Touch& touch = footprint.touches.emplace_back(Touch{piece->address});
    Footprint::Detail& detail =
        footprint.details.emplace_back(Footprint::Detail{word_at(touch.address), word_at(touch.address)});
    for (Value known = 0; piece != pieces.end() && piece->address == touch.address; ++piece) {
      const Entry& entry = journal.entries[piece->entry];
      if (touch.has(Touch::frees) && entry.kind < Kind::allocate)
        footprint.use_after_free = std::min(footprint.use_after_free.value_or(none), piece->entry);
      add_piece(*piece, entry, touch, detail);
      const Value bits = entry.keeps_bytes() ? spread_mask(piece->mask) & ~known : 0;
      detail.original = (detail.original & ~bits) | (piece->old & bits);
      known |= bits;
    }
    touch.output |= differing_bytes(detail.original, detail.final);
    touch.before = detail.original & spread_mask(touch.input);
    touch.after = detail.final & spread_mask(touch.output);
  }
}

}  // namespace turnstile::runtime
