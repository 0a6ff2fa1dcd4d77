// What library calls return. The assertions hold in a native run, and must when the program is checked.
#include <cxxabi.h>

#include <cassert>
#include <cerrno>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <iomanip>
#include <iostream>
#include <new>
#include <string>
#include <system_error>

namespace {

volatile std::size_t too_much = SIZE_MAX / 2;
int removed = 0;

void check_heap() {
  assert(std::calloc(too_much, 4) == nullptr && errno == ENOMEM);
  void* block = std::calloc(1, 8);
  assert(*static_cast<long*>(block) == 0);
  assert(posix_memalign(&block, 24, 8) == EINVAL);
  assert(std::realloc(block, 0) == nullptr);  // NOLINT(bugprone-suspicious-realloc-usage)
  assert(operator new[](too_much, std::nothrow) == nullptr);
  [[maybe_unused]] const int before = removed;
  delete[] new int[2];
#ifdef COUNTS_DELETES
  assert(removed == before + 1);
#endif
}

void check_texts() {
  int count = 0;
  assert(std::printf("%.2s%n %ls %.1f\n", "abc", &count, L"wide", 1.5) == 12 && count == 2);
  assert(std::puts("abc") == 4 && std::putchar('x') == 'x');
  const char* const digits = " 0xg";
  char* end = nullptr;
  assert(std::strtol(digits, &end, 16) == 0 && end == digits + 2);
  char* const name = abi::__cxa_demangle("i", nullptr, nullptr, &count);
  assert(count == 0 && std::strcmp(name, "int") == 0);
  std::free(name);
  assert(std::to_string(1.5) == "1.500000" && std::copysign(1.0F, -2.0F) < 0);
  std::cout << std::hex << std::setfill('0') << std::setw(4) << 10 << std::string("a") << std::flush;
  assert(std::cout && std::cout.width() == 0 && std::cout.fill() == '0' &&
         (std::cout.flags() & std::ios::hex));
}

void check_errors() {
  try {
    throw std::system_error(ENOENT, std::generic_category(), "open");
  } catch (const std::system_error& error) {
    assert(std::string(error.what()) == "open: No such file or directory");
    assert(error.code() == std::errc::no_such_file_or_directory);
  }
  try {
    (void)std::string("a").at(2);
    assert(false);
  } catch (const std::out_of_range& error) {
    assert(std::strlen(std::out_of_range(error).what()) > 10);
  }
}

}  // namespace

#ifdef COUNTS_DELETES
void operator delete(void* memory) noexcept {
  ++removed;
  std::free(memory);
}
#endif

int main() {
  check_heap();
  check_texts();
  check_errors();
  return 0;
}
