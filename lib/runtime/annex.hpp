// Locations that the models keep for an object.
#pragma once

#include <cstdint>

#include "runtime/control.hpp"

namespace turnstile::runtime {

/// The locations that are kept apart from an object. They outlive it, so each use has its own. A futex's word
/// is half as wide as its queue, so neighbours take turns.
enum class Annex : std::uint8_t {
  sleepers,
  bound_mutex,
  gate,
  writer_gate,
  pointer_lock,
  departure,
  eternity,
  even_futex,
  odd_futex,
  even_shared_futex,
  odd_shared_futex,
  exception_owners,
  leavers,
  visitors,
};
template <class Word>
const Word* beside(const volatile void* object, Annex annex) {
  return reinterpret_cast<const Word*>(reinterpret_cast<std::uintptr_t>(object) | queue_bit |
                                       static_cast<std::uintptr_t>(annex) << 48U);
}

inline bool is_in(Annex annex, std::uintptr_t address) {
  return address >> 48U == (queue_bit >> 48U | static_cast<std::uintptr_t>(annex));
}

}  // namespace turnstile::runtime
