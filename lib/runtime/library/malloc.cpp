// The C library's functions of the heap, with the results and errors of glibc's.
#include <malloc.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstring>

#include "runtime/library/hooks.hpp"

namespace turnstile::runtime {
namespace {

void* allocate(std::size_t size) { return allocate_block(1, size); }

void* allocate_array(std::size_t count, std::size_t size) {
  std::size_t total = 0;
  return allocate_block(1, __builtin_mul_overflow(count, size, &total) ? ~std::size_t{0} : total, true);
}

std::size_t usable_size(void* memory) {
  if (memory == nullptr || !running->layout.is_heap(address_of(memory))) return malloc_usable_size(memory);
  return reading(Header::of(memory).size) - sizeof(Header);
}

void* reallocate(void* old, std::size_t size) {
  if (old == nullptr) return allocate(size);
  void* const memory = size == 0 ? nullptr : allocate(size);
  if (memory != nullptr) copy_bytes(memory, old, std::min(size, usable_size(old)));
  if (memory != nullptr || size == 0) free_block(old);
  return memory;
}

void* refuse_alignment() {
  errno = EINVAL;
  return nullptr;
}

void* allocate_at_least_aligned(std::size_t alignment, std::size_t size) {
  return alignment > std::size_t{1} << 63U ? refuse_alignment()
                                           : allocate_block(std::bit_ceil(alignment), size);
}

void* allocate_aligned(std::size_t alignment, std::size_t size) {
#if __GLIBC_PREREQ(2, 38)
  if (!std::has_single_bit(alignment)) return refuse_alignment();
#endif
  return allocate_at_least_aligned(alignment, size);
}

int allocate_posix(void** memory, std::size_t alignment, std::size_t size) {
  if (alignment < sizeof(void*) || !std::has_single_bit(alignment)) return EINVAL;
  void* const block = allocate_block(alignment, size);
  if (block == nullptr) return ENOMEM;
  writing(*memory) = block;
  return 0;
}

char* duplicate_text(const char* text) {
  const std::size_t size = std::strlen(text) + 1;
  will_read(text, size);
  return static_cast<char*>(copy_bytes(allocate(size), text, size));
}

}  // namespace

void add_malloc(Hooks& hooks) {
  hooks.add({{"malloc", allocate},
             {"free", free_block},
             {"realloc", reallocate},
             {"calloc", allocate_array},
             {"aligned_alloc", allocate_aligned},
             {"memalign", allocate_at_least_aligned},
             {"posix_memalign", allocate_posix},
             {"malloc_usable_size", usable_size},
             {"strdup", duplicate_text}});
}

}  // namespace turnstile::runtime
