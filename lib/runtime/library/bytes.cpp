// The C library's functions on bytes and strings, and libatomic's on objects of unusual sizes.
#include <strings.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <cwchar>

#include "runtime/library/hooks.hpp"

namespace turnstile::runtime {
namespace {

/// With its terminator, but no more than `most` bytes.
std::size_t read_text(const char* text, std::size_t most = ~std::size_t{0}) {
  const std::size_t length = strnlen(text, most);
  will_read(text, std::min(length + 1, most));
  return length;
}

std::size_t text_length(const char* text) { return read_text(text); }

int compare_bytes(const void* a, const void* b, std::size_t size) {
  will_read(a, size);
  will_read(b, size);
  return std::memcmp(a, b, size);
}

const void* find_byte(const void* bytes, int byte, std::size_t size) {
  const void* found = std::memchr(bytes, byte, size);
  will_read(bytes, found == nullptr ? size : address_of(found) - address_of(bytes) + 1);
  return found;
}

int compare_texts_up_to(const char* a, const char* b, std::size_t most) {
  std::size_t same = 0;
  while (same < most && a[same] == b[same] && a[same] != '\0') ++same;
  will_read(a, std::min(same + 1, most));
  will_read(b, std::min(same + 1, most));
  return std::strncmp(a, b, most);
}
int compare_texts(const char* a, const char* b) { return compare_texts_up_to(a, b, ~std::size_t{0} >> 2U); }

const void* find_letter(const char* text, int letter) {
  return find_byte(text, letter, std::strlen(text) + 1);
}
const void* find_last_letter(const char* text, int letter) {
  return memrchr(text, letter, read_text(text) + 1);
}
const void* find_text(const char* text, const char* part) {
  const std::size_t length = read_text(part);
  const char* const found = std::strstr(text, part);
  read_text(text, found == nullptr ? ~std::size_t{0} : static_cast<std::size_t>(found - text) + length);
  return found;
}

char* copy_text(char* to, const char* from) {
  return static_cast<char*>(copy_bytes(to, from, std::strlen(from) + 1));
}
char* copy_text_to_end(char* to, const char* from) { return copy_text(to, from) + std::strlen(from); }
char* append_text(char* to, const char* from) {
  return copy_text(to + read_text(to), from) == nullptr ? nullptr : to;
}
char* copy_text_up_to(char* to, const char* from, std::size_t size) {
  read_text(from, size);
  will_write(to, size);
  return std::strncpy(to, from, size);
}
char* append_text_up_to(char* to, const char* from, std::size_t most) {
  will_write(to + read_text(to), read_text(from, most) + 1);
  return std::strncat(to, from, most);
}
std::size_t wide_text_length(const wchar_t* text) {
  const std::size_t length = std::wcslen(text);
  will_read(text, (length + 1) * sizeof(wchar_t));
  return length;
}
void clear_bytes(void* to, std::size_t size) { fill_bytes(to, 0, size); }

template <auto Parse>
auto parse_number(const char* text, char** end, int base) {
  char* stop = nullptr;
  const auto number = Parse(text, &stop, base);
  // With an invalid base it looks at nothing.
  if (stop == nullptr) return number;
  const char* digits = text + std::strspn(text, " \t\n\v\f\r");
  if (*digits == '+' || *digits == '-') ++digits;
  // It has read the letter that ends the number, and the one after a "0x" that no digit follows.
  const char* last = std::max<const char*>(stop, digits);
  if (last == digits + 1 && *digits == '0' && (*last == 'x' || *last == 'X')) ++last;
  will_read(text, static_cast<std::size_t>(last - text) + 1);
  if (end != nullptr) writing(*end) = stop;
  return number;
}
long parse_decimal(const char* text) { return parse_number<std::strtol>(text, nullptr, 10); }

void sort_elements(void* elements, std::size_t count, std::size_t size,
                   int (*order)(const void*, const void*)) {
  // By insertion, since the comparison may pause and the C library's sort keeps a buffer of its own.
  auto* const bytes = static_cast<char*>(elements);
  // That sort copies elements back even if they were in order.
  if (count > 1) copy_bytes(bytes, bytes, count * size);
  for (std::size_t next = 1; next < count; ++next) {
    for (char* at = bytes + (next * size); at != bytes && order(at - size, at) > 0; at -= size) {
      will_read(at - size, 2 * size);
      will_write(at - size, 2 * size);
      std::swap_ranges(at - size, at, at);
    }
  }
}

const void* search_elements(const void* key, const char* elements, std::size_t count, std::size_t size,
                            int (*order)(const void*, const void*)) {
  return std::bsearch(key, elements, count, size, order);
}

/// The forms of _FORTIFY_SOURCE are also given the size of the destination.
template <auto Write, class Source>
void* write_checked(void* to, Source from, std::size_t size, std::size_t room) {
  if (size > room) misuse("a copy or a fill overflows its buffer");
  return Write(to, from, size);
}

/// Most often this is Clang's second, unused copy of a load; see Control::echo.
__uint128_t load_wide(void* object, int order) {
  __uint128_t value = 0;
  if (running->echo != address_of(object))
    perform_raw(Op::load, sizeof value, object, nullptr, nullptr, &value, order);
  running->echo = 0;
  return value;
}

void load_object(std::size_t size, void* object, void* read, int order) {
  std::array<char, sizeof(Wide)> value{};
  perform_raw(Op::load, size, object, nullptr, nullptr, value.data(), order);
  copy_bytes(read, value.data(), size);
}
void store_object(std::size_t size, void* object, const void* value, int order) {
  will_read(value, size);
  perform_raw(Op::store, size, object, value, nullptr, nullptr, order);
}
void exchange_object(std::size_t size, void* object, const void* value, void* read, int order) {
  std::array<char, sizeof(Wide)> old{};
  will_read(value, size);
  perform_raw(Op::exchange, size, object, value, nullptr, old.data(), order);
  copy_bytes(read, old.data(), size);
}
bool compare_object(std::size_t size, void* object, void* expected, const void* desired, int success,
                    int failure) {
  std::array<char, sizeof(Wide)> old{};
  will_read(expected, size);
  will_read(desired, size);
  if (perform_raw(Op::compare_exchange_strong, size, object, desired, expected, old.data(), success, failure))
    return true;
  copy_bytes(expected, old.data(), size);
  return false;
}

}  // namespace

void add_bytes(Hooks& hooks) {
  hooks.add({{"memcpy", copy_bytes},
             {"memmove", copy_bytes},
             {"__memcpy_chk", write_checked<copy_bytes, const void*>},
             {"__memmove_chk", write_checked<copy_bytes, const void*>},
             {"memset", fill_bytes},
             {"__memset_chk", write_checked<fill_bytes, int>},
             {"bzero", clear_bytes},
             {"explicit_bzero", clear_bytes},
             {"memcmp", compare_bytes},
             {"bcmp", compare_bytes},
             {"memchr", find_byte},
             {"strlen", text_length},
             {"strnlen", read_text},
             {"strcmp", compare_texts},
             {"strncmp", compare_texts_up_to},
             {"strchr", find_letter},
             {"strrchr", find_last_letter},
             {"strstr", find_text},
             {"strcpy", copy_text},
             {"stpcpy", copy_text_to_end},
             {"strncpy", copy_text_up_to},
             {"strcat", append_text},
             {"strncat", append_text_up_to},
             {"wcslen", wide_text_length},
             {"strtol", parse_number<std::strtol>},
             {"strtoll", parse_number<std::strtoll>},
             {"strtoul", parse_number<std::strtoul>},
             {"strtoull", parse_number<std::strtoull>},
             {"atoi", parse_decimal},
             {"atol", parse_decimal},
             {"atoll", parse_decimal},
             {"bsearch", search_elements},
             {"qsort", sort_elements},
             {"__atomic_load", load_object},
             {"__atomic_load_16", load_wide},
             {"__atomic_store", store_object},
             {"__atomic_exchange", exchange_object},
             {"__atomic_compare_exchange", compare_object}});
#if __GLIBC_PREREQ(2, 38)
  // The headers give the calls these names, here and in the program.
  for (const std::string name : {"strtol", "strtoll", "strtoul", "strtoull"})
    hooks.add({{"__isoc23_" + name, hooks.find(name)}});
#endif
}

}  // namespace turnstile::runtime
