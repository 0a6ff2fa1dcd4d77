// Faults that only a library call's own accesses show, each with its repair. Each name ends in its result.
#include <cstdio>
#include <cstring>
#include <iomanip>
#include <iostream>
#include <list>
#include <stdexcept>
#include <string>

#include "body.hpp"

namespace {

#define CALL_PAIR(body, result)                                                               \
  void body(bool);                                                                            \
  TURNSTILE_REGISTER((turnstile::seam::describe_test<Body<body, true>>(#body "/" result)));   \
  TURNSTILE_REGISTER((turnstile::seam::describe_test<Body<body, false>>(#body "/verified"))); \
  void body(bool faulty)

/// Another thread writes the last letter that `use` reads, or else the one after it.
#define READS_UP_TO(body, last, use)                                \
  CALL_PAIR(body, "data-race") {                                    \
    char text[8] = "12 ab";                                         \
    together([&] { text[faulty ? (last) : (last) + 1] = '\0'; },    \
             [&] { [[maybe_unused]] const auto& result = (use); }); \
  }

READS_UP_TO(precision, 1, std::printf("%.2s", text))
READS_UP_TO(positional, 2, std::printf("%2$.*1$s", 3, text))
READS_UP_TO(inserter, 5, std::cout << text)
READS_UP_TO(comparison, 1, std::strcmp(text, "13"))
READS_UP_TO(letter_search, 3, std::strchr(text, 'a'))
READS_UP_TO(number, 2, std::strtol(text, nullptr, 10))
READS_UP_TO(error_text, 5, std::runtime_error(text))

CALL_PAIR(manipulator, "data-race") {
  together([&] { std::cout << std::setprecision(faulty ? 3 : 4); },
           [&] { faulty ? std::cout << 1.5 : std::cout << 1; });
}
CALL_PAIR(virtual_what, "data-race") {
  std::runtime_error error("a");
  std::runtime_error other("b");
  const std::exception& base = error;
  together([&] { (faulty ? error : other) = std::runtime_error("c"); }, [&] { (void)base.what(); });
}
CALL_PAIR(text_after_catch, "crash") {
  std::runtime_error copy("");
  const char* text = nullptr;
  together([] {});
  try {
    throw std::runtime_error("gone");
  } catch (const std::runtime_error& error) {
    copy = error;
    text = faulty ? error.what() : copy.what();
  }
  std::puts(text);
}
CALL_PAIR(list_links, "data-race") {
  std::list<int> list{1, 2};
  auto last = std::prev(list.end());
  together([&] { list.push_back(3); }, [&] { faulty ? ++last : --last; });
}
#if __cpp_sized_deallocation
CALL_PAIR(sized_delete, "crash") {
  ::operator delete[](::operator new[](64), std::size_t{faulty ? 8U : 64U});
}
#endif

}  // namespace
