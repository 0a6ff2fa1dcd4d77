// Records plain accesses on the fiber, just before they happen. The host reads the journal at the next pause.
#pragma once

#include <cstddef>

#include "runtime/guest/fiber.hpp"

namespace turnstile::runtime {

/// Does nothing outside a fiber.
void record(Entry::Kind kind, const volatile void* address, std::size_t size);
inline void will_read(const volatile void* address, std::size_t size) {
  record(Entry::Kind::read, address, size);
}
inline void will_write(const volatile void* address, std::size_t size) {
  record(Entry::Kind::write, address, size);
}

// For the runtime's own code, which is not instrumented.
template <class T>
T& reading(T& object) {
  will_read(&object, sizeof(T));
  return object;  // NOLINT(bugprone-return-const-ref-from-parameter)
}
template <class T>
T& writing(T& object) {
  will_write(&object, sizeof(T));
  return object;
}
template <class T>
T& keeping(T& object) {
  record(Entry::Kind::bookkeep, &object, sizeof(T));
  return object;
}

/// Uninstrumented code is about to run. What it writes to the heaps is found by comparing them afterwards,
/// and since what it reads is not known, the run is never taken from a cache.
void become_opaque();

/// Whether the running thread has allocated it since it last wrote an atomic.
bool is_fresh(const Control& control, std::uintptr_t address);

void* copy_bytes(void* to, const void* from, std::size_t size);
void* fill_bytes(void* to, int byte, std::size_t size);

}  // namespace turnstile::runtime
