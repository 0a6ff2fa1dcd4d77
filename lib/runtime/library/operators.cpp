// The forms of `new` and `delete` that the program has not replaced. As the standard says, each passes the
// call to a simpler form, which it may have.
#include <new>
#include <string>

#include "runtime/library/hooks.hpp"

namespace turnstile::runtime {
namespace {

/// The program's own operators, or null. Those that take no alignment ignore it.
struct OwnOperators {
  void* (*make)(std::size_t size, std::size_t alignment) = nullptr;
  void (*remove)(void* memory, std::size_t alignment) = nullptr;
};
/// By whether they take an alignment, and then by whether they are for arrays.
std::array<std::array<OwnOperators, 2>, 2> own_operators{};

template <bool Aligned, bool Array>
void* new_or_throw(std::size_t size, std::size_t alignment) {
  for (const bool is_array : {Array, false}) {
    if (const auto own = own_operators[Aligned][is_array].make) return own(size, alignment);
  }
  void* const memory = allocate_block(Aligned ? alignment : 1, size);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

template <bool Aligned, bool Array>
void* new_or_null(std::size_t size, std::size_t alignment) {
  try {
    return new_or_throw<Aligned, Array>(size, alignment);
  } catch (...) {
    return nullptr;
  }
}

template <bool Aligned, bool Array>
bool pass_to_own_delete(void* memory, std::size_t alignment) {
  auto own = own_operators[Aligned][Array].remove;
  if (own == nullptr) own = own_operators[Aligned][0].remove;
  if (own != nullptr) own(memory, alignment);
  return own != nullptr;
}

template <bool Aligned, bool Array>
void delete_unsized(void* memory, std::size_t alignment) {
  if (!pass_to_own_delete<Aligned, Array>(memory, alignment)) free_block(memory);
}

template <bool Aligned, bool Array>
void delete_sized(void* memory, std::size_t size, std::size_t alignment) {
  if (pass_to_own_delete<Aligned, Array>(memory, alignment)) return;
  if (own_operators[Aligned][Array].make == nullptr && own_operators[Aligned][0].make == nullptr)
    require_size(memory, size);
  free_block(memory);
}

/// Calls `visit.operator()<Aligned, Array>(new, delete, alignment)` with the parts of each form's names.
template <class Visit>
void for_each_form(Visit visit) {
  visit.template operator()<false, false>("_Znwm", "_ZdlPv", "");
  visit.template operator()<false, true>("_Znam", "_ZdaPv", "");
  visit.template operator()<true, false>("_Znwm", "_ZdlPv", "St11align_val_t");
  visit.template operator()<true, true>("_Znam", "_ZdaPv", "St11align_val_t");
}

}  // namespace

void add_operators(Hooks& hooks) {
  for_each_form([&]<bool Aligned, bool Array>(const std::string& make, const std::string& remove,
                                              const std::string& alignment) {
    hooks.add({{make + alignment, new_or_throw<Aligned, Array>},
               {make + alignment + "RKSt9nothrow_t", new_or_null<Aligned, Array>},
               {remove + alignment, delete_unsized<Aligned, Array>},
               {remove + alignment + "RKSt9nothrow_t", delete_unsized<Aligned, Array>},
               {remove + "m" + alignment, delete_sized<Aligned, Array>}});
  });
}

void find_own_operators(const std::function<void*(const std::string&)>& find) {
  for_each_form([&]<bool Aligned, bool Array>(const std::string& make, const std::string& remove,
                                              const std::string& alignment) {
    own_operators[Aligned][Array] = {
        reinterpret_cast<decltype(OwnOperators::make)>(find(make + alignment)),
        reinterpret_cast<decltype(OwnOperators::remove)>(find(remove + alignment))};
  });
}

}  // namespace turnstile::runtime
