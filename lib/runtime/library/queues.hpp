// A condition variable or a futex has a set of sleepers, a bit for each thread. It is kept apart from the
// object, which may be gone by the time that a woken thread runs.
#pragma once

#include "runtime/library/clocks.hpp"
#include "runtime/library/rules.hpp"

namespace turnstile::runtime {

enum class Waking : std::uint8_t { notified, spurious, timed_out };

inline const Value* queue_of(const volatile void* object, Annex annex) {
  require_sharing("uses a condition variable or a futex");
  return beside<Value>(object, annex);
}
inline Value own_bit() { return Value{1} << running->thread; }

inline Waking sleep_in(const Value* queue, const Deadline& deadline) {
  const seam::Reply reply = primitive(deadline.is_never() ? Op::sleep : Op::timed_sleep, queue,
                                      std::memory_order_relaxed, own_bit());
  return reply.value != 0 ? Waking::timed_out : reply.succeeded != 0 ? Waking::spurious : Waking::notified;
}

}  // namespace turnstile::runtime
