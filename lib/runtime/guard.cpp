#include "runtime/guard.hpp"

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>

namespace turnstile::runtime {
namespace {

constexpr int read_write = PROT_READ | PROT_WRITE;

/// Not memcpy, which AddressSanitizer intercepts: it objects to reading the gaps between globals.
std::string copy_of(Range range) {
  std::string copy(range.size(), '\0');
  char* out = copy.data();
  for (std::size_t i = 0; i < range.size(); ++i) out[i] = static_cast<const volatile char*>(range.data())[i];
  return copy;
}

std::uintptr_t first_word(std::string_view bytes) {
  std::uintptr_t word = 0;
  bytes.copy(reinterpret_cast<char*>(&word), sizeof word);
  return word;
}

/// AddressSanitizer's map of the address space. It is so large that mere numbers seem to point into it.
bool is_shadow(const toolchain::Mapping& mapping) {
  constexpr std::size_t terabyte = std::size_t{1} << 40U;
  return mapping.range.size() > terabyte && dlsym(RTLD_DEFAULT, "__asan_init") != nullptr;
}

}  // namespace

Guard::Guard(const toolchain::Module& module, const Control& control)
    : module_(module),
      control_(control),
      loaded_data_(copy_of(module.data)),
      mappings_(toolchain::readable_mappings()) {}

Guard::~Guard() {
  for (std::size_t i = 0; i < sealed_data_.size(); ++i) {
    if (sealed_data_[i] != loaded_data_[i]) module_.data.data()[i] = loaded_data_[i];
  }
}

void Guard::seal(std::size_t arena_used) {
  const Range arena = control_.layout.arena();
  watched_ = {arena, module_.data};
  sealed_data_ = copy_of(module_.data);
  watch_foreign_memory(sealed_data_);
  watch_foreign_memory({arena.data(), arena_used});
}

void Guard::watch_foreign_memory(std::string_view bytes) {
  const auto page = static_cast<std::uintptr_t>(getpagesize());
  const auto mapping_at = [&](std::uintptr_t address) {
    return std::ranges::find_if(mappings_, [&](const toolchain::Mapping& mapping) {
      return mapping.writable && mapping.range.contains(address) && !is_shadow(mapping);
    });
  };
  // The C library's main heap has a name. Any other allocator could own any unnamed mapping.
  const auto own_heap = mapping_at(reinterpret_cast<std::uintptr_t>(module_.imports.data()));
  const bool is_usual_allocator = own_heap != mappings_.end() && own_heap->name == "[heap]";

  for (std::size_t offset = 0; offset < bytes.size(); offset += sizeof(void*)) {
    const std::uintptr_t word = first_word(bytes.substr(offset));
    if (word < page || module_.extent.contains(word) || watches(word)) continue;
    const auto mapping = mapping_at(word);
    if (mapping == mappings_.end()) continue;
    if (mapping->name == "[heap]" || (mapping->name.empty() && !is_usual_allocator)) {
      add_foreign(mapping->range);
    } else if (mapping->name.empty() && word % page == 16) {
      // malloc gives a large block pages of its own, and notes their length just before it.
      const std::uintptr_t header = first_word(copy_of({word - 8, word}));
      if (header % page == 2 && header - 2 <= mapping->range.end - (word - 16))
        add_foreign({word - 16, word - 18 + header});
    }
  }
}

void Guard::add_foreign(Range range) {
  stack_t handlers{};
  sigaltstack(nullptr, &handlers);
  const std::array<const void*, 4> needed{&control_, static_cast<const void*>(&running), handlers.ss_sp,
                                          &handlers};
  if (std::ranges::any_of(
          needed, [&](const void* own) { return range.contains(reinterpret_cast<std::uintptr_t>(own)); })) {
    has_blind_spot_ = true;
  } else {
    watched_.push_back(range);
  }
}

void Guard::set_protection(bool on) {
  // The heap may have shrunk since it was measured; the part that is left still gets protected.
  for (const Range& range : watched_) mprotect(range.data(), range.size(), on ? PROT_READ : read_write);
  for (ThreadId thread = 0; !watched_.empty() && thread < control_.layout.capacity(); ++thread) {
    const Range region = control_.layout.region(thread);
    if (thread != control_.thread) mprotect(region.data(), region.size(), on ? PROT_NONE : read_write);
  }
}

void Guard::before_run() { set_protection(true); }
void Guard::after_run() { set_protection(false); }

}  // namespace turnstile::runtime
