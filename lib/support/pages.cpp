#include "support/pages.hpp"

#include <sys/mman.h>

#include <new>

namespace turnstile {

Pages::Pages(std::size_t bytes, Use use, std::uintptr_t preferred_address) : bytes_(bytes) {
  const int access = use == Use::reserved ? PROT_NONE : PROT_READ | PROT_WRITE;
  const int flags = MAP_ANONYMOUS | MAP_NORESERVE | (use == Use::populated ? MAP_POPULATE : 0) |
                    (use == Use::shared_with_children ? MAP_SHARED : MAP_PRIVATE);
  start_ = mmap(reinterpret_cast<void*>(preferred_address), bytes, access, flags, -1, 0);
  if (start_ == MAP_FAILED) throw std::bad_alloc();
  if (use == Use::huge) madvise(start_, bytes, MADV_HUGEPAGE);
}

Pages::~Pages() {
  if (start_ != nullptr) munmap(start_, bytes_);
}

}  // namespace turnstile
