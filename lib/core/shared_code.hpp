// Threads that share plain memory and start each other: a program, a subject or a litmus test.
#pragma once

#include <cstdint>
#include <deque>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/code.hpp"

namespace turnstile {

/// What a thread did, between two actions, to eight aligned bytes. The masks have a bit for each byte.
struct Touch {
  enum Flag : std::uint8_t {
    needs_life = 1U << 0U,  // It is a fault if the bytes have been freed.
    frees = 1U << 1U,
    allocates = 1U << 2U,
    is_fresh = 1U << 3U,      // In a block that the thread has allocated since it last wrote an atomic,
                              // or with `is_own` in a frame that is new.
    was_atomic = 1U << 4U,    // An atomic store that was taken for a plain one.
    is_tolerated = 1U << 5U,  // At a site where races are allowed.
    read_in_race = 1U << 6U,  // Has read what an allowed race wrote.
    is_own = 1U << 7U,        // On the thread's own stack or among its thread_local variables.
  };

  std::uintptr_t address = 0;
  Value before = 0;        // Zero but for the bytes of `input`.
  Value after = 0;         // Zero but for the bytes of `output`.
  std::uint8_t input = 0;  // What follows may depend on these.
  std::uint8_t output = 0;
  std::uint8_t read = 0;     // For races.
  std::uint8_t written = 0;  // For races; the end of a lifetime counts.
  std::uint8_t ended = 0;    // An object of the shim was destroyed here.
  std::uint8_t needed = 0;   // One was used here, so it must not have been.
  std::uint8_t dead = 0;     // With `is_own`: no variable lives in these from now on.
  std::uint8_t flags = 0;

  bool operator==(const Touch&) const = default;
  [[nodiscard]] bool has(Flag flag) const { return (flags & flag) != 0; }
};

/// All ones in each byte of `mask`.
constexpr Value spread_mask(std::uint8_t mask) {
  Value bits = 0;
  for (unsigned i = 0; i < 8; ++i) bits |= ((mask >> i) & 1U) != 0 ? Value{0xff} << (8 * i) : 0;
  return bits;
}

constexpr std::uint8_t differing_bytes(Value a, Value b) {
  unsigned mask = 0;
  for (unsigned byte = 0; byte < 8; ++byte) mask |= (((a ^ b) >> (8 * byte)) & 0xffU) != 0 ? 1U << byte : 0;
  return static_cast<std::uint8_t>(mask);
}

inline Value& word_at(std::uintptr_t address) {
  using Word [[gnu::may_alias]] = Value;
  return *reinterpret_cast<Word*>(address);
}

/// Calls `visit(address, mask)` for each aligned word of the bytes.
template <class Visit>
void for_each_word(std::uintptr_t begin, std::size_t size, Visit visit) {
  for (const std::uintptr_t end = begin + size; begin < end; begin = (begin | 7U) + 1) {
    const std::uintptr_t count = std::min(end, (begin | 7U) + 1) - begin;
    visit(begin & ~std::uintptr_t{7}, static_cast<std::uint8_t>(((1U << count) - 1) << (begin & 7U)));
  }
}

/// A thread's run from one action to the next.
struct Stretch {
  Paused next;
  std::vector<Touch> touches;  // By address.
  unsigned hidden_steps = 0;   // Atomic stores that were taken for plain ones.
  bool is_opaque = false;      // It may depend on more than its inputs.
  bool is_outdated =
      false;  // More of a stack has turned out to be shared, so all earlier stretches are wrong.
};

class SharedCode {
 public:
  SharedCode() = default;
  SharedCode(const SharedCode&) = delete;
  SharedCode& operator=(const SharedCode&) = delete;
  virtual ~SharedCode() = default;

  /// How many threads exist from the start.
  [[nodiscard]] virtual ThreadId roots() const = 0;
  /// None for a root.
  [[nodiscard]] virtual ThreadId parent_of(ThreadId /*thread*/) const { return none; }
  /// `launch` is the `expected` of the action that spawned it, or 0 for a root.
  virtual Paused before_start(ThreadId thread, Value launch) = 0;
  /// Runs on memory as it is, and leaves it so.
  virtual Stretch stretch(ThreadId thread, std::string_view snapshot, Outcome outcome, Patience patience) = 0;

  /// For atomics of more than eight bytes, whose values are numbered.
  virtual Value read_wide(LocationId /*location*/) { return 0; }
  virtual void write_wide(LocationId /*location*/, Value /*value*/) {}
  /// With the snapshots of the threads that have not ended.
  virtual bool leaks(std::span<const std::string_view> /*snapshots*/) { return false; }

  /// See runtime/guest/atomics.cpp.
  virtual void hide_fresh_atomics(bool /*hides*/) {}

  // For the workers of one search.
  /// What the runs so far have taught.
  [[nodiscard]] virtual std::set<std::string> facts() const { return {}; }
  /// False if earlier stretches are outdated by another worker's facts.
  virtual bool absorb(const std::set<std::string>& /*facts*/) { return true; }
  virtual void after_fork() {}
  /// Whether all that it writes lies at the same addresses on every machine.
  [[nodiscard]] virtual bool has_fixed_addresses() const { return false; }

  [[nodiscard]] virtual const std::deque<Location>& locations() const = 0;
  [[nodiscard]] virtual const std::deque<Site>& sites() const = 0;
};

}  // namespace turnstile
