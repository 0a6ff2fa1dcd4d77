#include "runtime/guard.hpp"

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <system_error>

#include "runtime/processor.hpp"
#include "support/hash.hpp"

namespace turnstile::runtime {
namespace {

constexpr int read_write = PROT_READ | PROT_WRITE;

void protect(Range range, int access) {
  if (range.size() != 0 && mprotect(range.data(), range.size(), access) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot protect the subject's memory");
  }
}

/// Not memcpy, which AddressSanitizer intercepts: it objects to reading the gaps between globals.
std::string copy_of(Range range) {
  std::string copy(range.size(), '\0');
  char* out = copy.data();
  for (std::size_t i = 0; i < range.size(); ++i) out[i] = static_cast<const volatile char*>(range.data())[i];
  return copy;
}

std::uintptr_t word_at(std::string_view bytes) {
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

Guard::Guard(const toolchain::Module& module, Imports& imports, Control& control)
    : module_(module),
      imports_(imports),
      control_(control),
      loaded_data_(copy_of(module.data)),
      mappings_(toolchain::readable_mappings()),
      may_read_cycles_(may_read_cycle_counter(module.code)) {
  protect(control.layout.arena(), read_write);
}

Guard::~Guard() {
  mprotect(module_.data.data(), module_.data.size(), read_write);
  imports_.redirect(false);
  if (!sealed_) return;
  reset();
  for (std::size_t i = 0; i < sealed_data_.size(); ++i) {
    if (sealed_data_[i] != loaded_data_[i]) module_.data.data()[i] = loaded_data_[i];
  }
  control_.ledger.reset();
}

void Guard::seal(std::size_t arena_used, bool keep_ledger) {
  const auto page = static_cast<std::size_t>(getpagesize());
  const Range whole = control_.layout.arena();
  arena_ = {whole.begin, whole.begin + ((arena_used + page - 1) / page * page)};
  protect({arena_.end, whole.end}, PROT_NONE);
  sealed_arena_ = copy_of(arena_);
  sealed_data_ = copy_of(module_.data);
  find_foreign_memory();
  // A program's globals include the harness's, so they are only ever write-protected.
  control_.watched = {arena_, module_.is_program ? Range{} : module_.data};
  if (keep_ledger)
    control_.ledger.emplace(control_.watched, control_.coordinator == none ? control_.finisher : none);
  control_.recording = keep_ledger;
  sealed_ = true;
  per_run_ = module_.is_program || keep_ledger || !foreign_.empty();
  if (per_run_) return;
  imports_.redirect(true);
  protect_all(true);
}

void Guard::find_foreign_memory() {
  const auto page = static_cast<std::uintptr_t>(getpagesize());
  const auto mapping_at = [&](std::uintptr_t address) {
    return std::ranges::find_if(mappings_, [&](const toolchain::Mapping& mapping) {
      return mapping.writable && mapping.range.contains(address) && !is_shadow(mapping);
    });
  };
  // The C library's main heap has a name. Any other allocator could own any unnamed mapping.
  const auto own_heap = mapping_at(reinterpret_cast<std::uintptr_t>(module_.imports.data()));
  const bool is_usual_allocator = own_heap != mappings_.end() && own_heap->name == "[heap]";
  for (const std::string_view bytes : {std::string_view(sealed_data_), std::string_view(sealed_arena_)}) {
    for (std::size_t offset = 0; offset < bytes.size(); offset += sizeof(void*)) {
      const std::uintptr_t word = word_at(bytes.substr(offset));
      if (word < page || module_.extent.contains(word) || is_foreign(word)) continue;
      const auto mapping = mapping_at(word);
      if (mapping == mappings_.end()) continue;
      if (mapping->name == "[heap]" || (mapping->name.empty() && !is_usual_allocator)) {
        add_foreign(mapping->range);
      } else if (mapping->name.empty() && word % page == 16) {
        // malloc gives a large block pages of its own, and notes their length just before it.
        const std::uintptr_t header = word_at(copy_of({word - 8, word}));
        if (header % page == 2 && header - 2 <= mapping->range.end - (word - 16))
          add_foreign({word - 16, word - 18 + header});
      }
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
    foreign_.push_back(range);
  }
}

void Guard::open(ThreadId thread) {
  if (thread == open_ || relaxed_) return;
  if (open_ != none) protect(control_.layout.region(open_), PROT_NONE);
  protect(control_.layout.region(thread), read_write);
  open_ = thread;
}

void Guard::protect_all(bool on) {
  const int watched = control_.recording || control_.auditing ? PROT_NONE : PROT_READ;
  protect(arena_, on ? watched : read_write);
  protect(module_.data, !on ? read_write : module_.is_program ? PROT_READ : watched);
  // The heap may have shrunk since it was measured; the part that is left still gets protected.
  for (const Range& range : foreign_) mprotect(range.data(), range.size(), on ? PROT_READ : read_write);
}

void Guard::before_run() {
  if (may_read_cycles_) forbid_cycle_counter(true);
  if (!per_run_ && control_.auditing) protect_all(true);
  if (!per_run_) return;
  if (module_.tls_block.size() != 0) tls_before_ = copy_of(module_.tls_block);
  imports_.redirect(true);
  if (sealed_ && !relaxed_) protect_all(true);
}

void Guard::after_run() {
  if (may_read_cycles_) forbid_cycle_counter(false);
  if (!per_run_ && control_.auditing) {
    for (const Range& range : control_.watched) protect(range, PROT_READ);
  }
  if (!per_run_) return;
  if (sealed_ && !relaxed_) protect_all(false);
  imports_.redirect(false);
}

void Guard::relax() {
  if (relaxed_) return;
  for (ThreadId thread = 0; thread < control_.constructor; ++thread)
    protect(control_.layout.region(thread), read_write);

  control_.recording = false;
  relaxed_ = true;
}

char Guard::sealed_byte(std::uintptr_t address) const {
  return arena_.contains(address) ? sealed_arena_[address - arena_.begin]
                                  : sealed_data_[address - module_.data.begin];
}

void Guard::reset() {
  if (!per_run_) return;
  if (relaxed_) {
    sealed_arena_.copy(arena_.data(), arena_.size());
    if (!module_.is_program) sealed_data_.copy(module_.data.data(), module_.data.size());
  } else if (control_.ledger) {
    for (const std::uintptr_t address : control_.ledger->written())
      *reinterpret_cast<char*>(address) = sealed_byte(address);
  }
}

std::string Guard::changes() const {
  std::string changes;
  if (!control_.ledger) return changes;
  for (const std::uintptr_t address : control_.ledger->written()) {
    const char byte = *reinterpret_cast<const char*>(address);
    if (byte != sealed_byte(address)) changes.append(bytes_of(address)).push_back(byte);
  }
  return changes;
}

void Guard::apply(std::string_view changes) {
  for (; !changes.empty(); changes.remove_prefix(sizeof(void*) + 1)) {
    *reinterpret_cast<char*>(word_at(changes)) = changes[sizeof(void*)];
  }
}

bool Guard::is_foreign(std::uintptr_t address) const { return any_contains(foreign_, address); }

bool Guard::is_readable(std::uintptr_t address) const {
  return std::ranges::any_of(
      mappings_, [&](const toolchain::Mapping& mapping) { return mapping.range.contains(address); });
}

bool Guard::shared_tls_changed() const {
  return per_run_ && module_.tls_block.size() != 0 && copy_of(module_.tls_block) != tls_before_;
}

}  // namespace turnstile::runtime
