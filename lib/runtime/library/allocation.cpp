// Isolated threads allocate by first fit, so that a loop comes back to the same state. Threads that share
// memory never use an address twice, or in the mode `reusing` take back what they have freed, last first.
// In the mode `recycling` any thread may take it.
#include <malloc.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "runtime/library/hooks.hpp"
#include "runtime/library/records.hpp"

namespace turnstile::runtime {
namespace {

std::uintptr_t rounded(std::uintptr_t value, std::size_t alignment) {
  return (value + alignment - 1) / alignment * alignment;
}

/// Small blocks have a class for each size, and the rest share the last.
std::size_t class_of(std::size_t bytes) { return std::min(bytes / sizeof(Header), size_classes - 1); }

/// As a pointer it is invalid, and as a flag it is set, whether the code tests the byte or its lowest bit.
constexpr int unset_byte = 0xa5;

// Recycling. All threads use the lists of the first. A run in this mode goes straight through, so they need
// no record of reads. A listed block's header holds the next one, and in its top bits who freed it. Freeing
// synchronises with the allocation that gets the block (C11 7.22.3), by two steps on a word of the block's
// own.
const Value* handover_of(const void* block) {
  return reinterpret_cast<const Value*>(address_of(&Header::of(block)) | queue_bit);
}

void offer_to_all(Control& control, void* block, std::size_t bytes) {
  // What main does before it starts a thread is ordered already.
  if (control.thread != 0 || control.state.spawned != 0)
    primitive(Op::exchange, handover_of(block), std::memory_order_release, 1);
  void*& first = record_of(control, 0).freed[class_of(bytes)];
  keeping(Header::of(block).state) = address_of(first) | std::uintptr_t{control.thread} << 48U;
  keeping(first) = block;
}

void* take_from_any(Control& control, std::size_t bytes, std::size_t alignment) {
  void*& first = record_of(control, 0).freed[class_of(bytes)];
  Header* previous = nullptr;
  for (void* block = first; block != nullptr;) {
    Header& header = Header::of(block);
    const std::uintptr_t next = ThreadState::address_of(header.state);
    if (header.size != bytes + sizeof(Header) || address_of(block) % alignment != 0) {
      previous = &header;
      block = reinterpret_cast<void*>(next);
      continue;
    }
    if (previous == nullptr) keeping(first) = reinterpret_cast<void*>(next);
    if (previous != nullptr) keeping(previous->state) = (previous->state >> 48U << 48U) | next;
    if (header.state >> 48U != control.thread)
      primitive(Op::exchange, handover_of(block), std::memory_order_acquire, 0);
    return block;
  }
  return nullptr;
}

void* take_back(Control& control, std::size_t bytes, std::size_t alignment) {
  const bool has_freed = ((control.state.freed_sizes >> class_of(bytes)) & 1U) != 0;
  control.notes.could_reuse |= has_freed;
  if (control.mode == Mode::recycling) return take_from_any(control, bytes, alignment);
  if (!has_freed || control.mode != Mode::reusing) return nullptr;
  void*& first = record_of(control, control.thread).freed[class_of(bytes)];
  void* const block = reading(first);
  if (block == nullptr || reading(Header::of(block).size) != bytes + sizeof(Header) ||
      address_of(block) % alignment != 0)
    return nullptr;
  // While a block is free, its header holds the next, which no state of a taken one can be mistaken for.
  keeping(first) = reinterpret_cast<void*>(reading(Header::of(block).state));
  return block;
}

void* allocate_shared(Control& control, std::size_t size, std::size_t alignment, Header::State state) {
  Heap& heap = control.heap;
  if (size > heap.space.size() || alignment > heap.space.size()) return nullptr;
  const std::size_t bytes = rounded(std::max<std::size_t>(size, 1), sizeof(Header));
  void* block = state == Header::is_taken ? take_back(control, bytes, alignment) : nullptr;
  // All of a block was freed, so all of it comes back to life, even for a smaller object.
  if (block != nullptr) size = bytes;
  if (block == nullptr) {
    const std::uintptr_t top = heap.space.begin + heap.used;
    const std::uintptr_t start = rounded(top + sizeof(Header), std::max(alignment, sizeof(Header)));
    if (start + bytes > heap.space.end) return nullptr;
    block = reinterpret_cast<void*>(start);
    heap.used = start + bytes - heap.space.begin;
    if (start - sizeof(Header) != top)
      keeping(*reinterpret_cast<Header*>(top)) = {start - sizeof(Header) - top, Header::is_free};
  }
  keeping(Header::of(block)) = {bytes + sizeof(Header), state};
  size = std::max<std::size_t>(size, 1);
  record(Entry::Kind::allocate, block, size);
  record(Entry::Kind::bookkeep, static_cast<char*>(block) + size, bytes - size);
  return block;
}

void* allocate_as(Header::State state, std::size_t alignment, std::size_t size, bool is_cleared = false) {
  Control& control = *running;
  void* memory = shares_memory(control.mode) ? allocate_shared(control, size, alignment, state)
                                             : control.heap.allocate(size, alignment);
  // Padding can reach an atomic, and so the fingerprint of an older seed.
  is_cleared |= state == Header::is_runtimes || control.has_t2_steps;
  if (memory != nullptr)
    return std::memset(memory, is_cleared ? 0 : unset_byte, Heap::block_at(memory).size());
  abandon({.cause = Fault::Cause::refusal},
          "a thread allocates more than its heap holds, which is 256 MB for main or a constructor and 40 MB "
          "for any other; use a smaller size for checking");
}

void* allocate_for_good(std::size_t size) { return allocate_as(Header::is_runtimes, 1, size); }

void release_shared(Control& control, void* memory) {
  const std::uintptr_t address = address_of(memory);
  if (!control.layout.is_heap(address)) {
    // From before the threads started. The real block stays, for the next execution.
    if (control.layout.owner(address) || control.subject->code != nullptr)
      misuse("memory is freed that was never allocated");
    record(Entry::Kind::free, memory, malloc_usable_size(memory));
    return;
  }
  Header& header = Header::of(memory);
  const std::size_t state = reading(header).state;
  if (address % sizeof(Header) != 0 || header.size <= sizeof(Header) || header.size % sizeof(Header) != 0 ||
      header.size > Layout::arena_bytes)
    misuse("memory is freed that was never allocated");
  if (state != Header::is_taken && state != Header::is_runtimes)
    misuse("double free: the block has been freed already");
  const std::size_t bytes = header.size - sizeof(Header);
  record(Entry::Kind::free, memory, bytes);
  control.state.freed_sizes |= std::uint64_t{1} << class_of(bytes);
  void*& first = record_of(control, control.thread).freed[class_of(bytes)];
  writing(header.state) =
      control.mode == Mode::reusing ? address_of(reading(first)) : std::size_t{Header::is_free};
  if (control.mode == Mode::reusing) keeping(first) = memory;
  if (control.mode == Mode::recycling) offer_to_all(control, memory, bytes);
}

void release_isolated(Control& control, void* memory) {
  Range block{address_of(memory), address_of(memory) + 1};
  if (control.heap.space.contains(block.begin)) {
    block = Heap::block_at(memory);
    if (!control.heap.release(memory)) misuse("memory was freed twice, or was never allocated");
  } else if (control.layout.arena().contains(block.begin)) {
    // Any thread may free it, but only one: the search sees the block as a var that is destroyed.
    running->request = {.access = {.op = Op::destroy, .size = sizeof(std::size_t), .plain = true},
                        .address = Heap::mark_of(memory),
                        .frees = true};
    submit();
    record(Entry::Kind::free, memory, Heap::block_at(memory).size());
  } else {
    control.freed_foreign |= !control.is_constructing;
    return;
  }
  Range& released = control.released;
  released = released.size() == 0
                 ? block
                 : Range{std::min(released.begin, block.begin), std::max(released.end, block.end)};
}

// The C++ library's own blocks are exceptions and their texts. They are never used again.
void* allocate_for_library(std::size_t size) {
  become_opaque();
  return allocate_as(Header::is_runtimes, 1, size);
}
void release_for_library(void* memory) {
  if (!shares_memory(running->mode)) {
    free_block(memory);
  } else if (running->layout.is_heap(address_of(memory)) && frees_library_blocks(*running)) {
    const Header& header = reading(Header::of(memory));
    // A virtual destructor of the library's may delete what the program has allocated.
    if (header.state != Header::is_runtimes)
      free_block(memory);
    else
      record(Entry::Kind::free, memory, header.size - sizeof(Header));
  }
}
void* library_malloc(std::size_t size) {
  return running == nullptr ? std::malloc(size) : allocate_for_library(size);
}
void library_free(void* memory) { running == nullptr ? std::free(memory) : release_for_library(memory); }
void* library_new(std::size_t size) {
  return running == nullptr ? ::operator new(size) : allocate_for_library(size);
}
void library_delete(void* memory) {
  running == nullptr ? ::operator delete(memory) : release_for_library(memory);
}

}  // namespace

Cleanup* new_cleanup(void (*function)(void*), void* argument) {
  return std::construct_at(static_cast<Cleanup*>(allocate_as(Header::is_runtimes, 1, sizeof(Cleanup))),
                           Cleanup{function, argument});
}

void* allocate_block(std::size_t alignment, std::size_t size, bool is_cleared) {
  constexpr std::size_t address_space = std::size_t{1} << 47U;
  if (size < address_space && alignment < address_space)
    return allocate_as(Header::is_taken, alignment, size, is_cleared);
  errno = ENOMEM;
  return nullptr;
}

void free_block(void* memory) {
  if (memory != nullptr) (shares_memory(running->mode) ? release_shared : release_isolated)(*running, memory);
}

void require_size(const void* memory, std::size_t size) {
  // Where threads are isolated, only a thread's own heap is sure to be as it left it.
  const Control& control = *running;
  if (!(shares_memory(control.mode) ? control.layout.is_heap(address_of(memory))
                                    : control.heap.space.contains(address_of(memory))))
    return;
  const Header& header = reading(Header::of(memory));
  if (header.state == Header::is_taken &&
      header.size != rounded(std::max<std::size_t>(size, 1), sizeof(Header)) + sizeof(Header))
    misuse(
        "a block is deleted with another size than it was allocated with, as happens through a base class "
        "without a virtual destructor");
}

void add_allocation(Hooks& hooks) { hooks.add({{"__turnstile_allocate_for_good", allocate_for_good}}); }

void add_library_allocation(Hooks& hooks) {
  hooks.add({{"malloc", library_malloc},
             {"free", library_free},
             {"_Znwm", library_new},
             {"_ZdlPv", library_delete},
             {"_ZdlPvm", library_delete}});
}

}  // namespace turnstile::runtime
