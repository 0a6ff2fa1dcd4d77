// A thread's code runs many times and in no useful order, so its output is dropped. What would have been
// printed is still read.
#include <printf.h>

#include <algorithm>
#include <cstdarg>
#include <cstdio>
#include <cstring>
#include <iostream>

#include "runtime/library/hooks.hpp"

namespace turnstile::runtime {
namespace {

int print_text(const char* text) {
  will_read(text, std::strlen(text) + 1);
  return 0;
}

void read_arguments(const char* format, std::va_list given) {
  print_text(format);
  std::array<int, 32> types{};
  const std::size_t count = std::min(parse_printf_format(format, types.size(), types.data()), types.size());
  // With a precision, a string need not have a terminator.
  const bool may_be_cut = std::strstr(format, ".*s") != nullptr;
  std::va_list arguments;
  va_copy(arguments, given);
  for (std::size_t i = 0, previous = 0; i < count; ++i) {
    // NOLINTNEXTLINE(bugprone-branch-clone): the types differ.
    if (types[i] == (PA_DOUBLE | PA_FLAG_LONG_DOUBLE)) {
      (void)va_arg(arguments, long double);
    } else if (types[i] == PA_DOUBLE) {
      (void)va_arg(arguments, double);
    } else if (types[i] != PA_STRING) {
      previous = static_cast<std::uint32_t>(va_arg(arguments, long));
    } else if (const char* text = va_arg(arguments, const char*); text != nullptr) {
      will_read(text, may_be_cut && i > 0 && types[i - 1] == PA_INT ? strnlen(text, previous)
                                                                    : std::strlen(text) + 1);
    }
  }
  va_end(arguments);
}

int format_listed(char* to, std::size_t size, const char* format, std::va_list arguments) {
  read_arguments(format, arguments);
  std::va_list again;
  va_copy(again, arguments);
  will_write(to, std::min(size, static_cast<std::size_t>(std::vsnprintf(nullptr, 0, format, again)) + 1));
  va_end(again);
  return std::vsnprintf(to, size, format, arguments);
}

/// `Before` are the parameters ahead of the format, such as a stream.
template <class... Before>
int print_formatted(Before... /*ignored*/, const char* format, ...) {
  std::va_list arguments;
  va_start(arguments, format);
  read_arguments(format, arguments);
  va_end(arguments);
  return 0;
}

template <class... Ignored>
int format_up_to(char* to, std::size_t size, Ignored... /*ignored*/, const char* format, ...) {
  std::va_list arguments;
  va_start(arguments, format);
  const int length = format_listed(to, size, format, arguments);
  va_end(arguments);
  return length;
}

int format_whole(char* to, const char* format, ...) {
  std::va_list arguments;
  va_start(arguments, format);
  const int length = format_listed(to, std::size_t{1} << 30U, format, arguments);
  va_end(arguments);
  return length;
}

std::size_t write_block(const void* bytes, std::size_t size, std::size_t count) {
  will_read(bytes, size * count);
  return count;
}

void* write_to_stream(void* stream) {
  if (stream != &std::cout && stream != &std::cerr && stream != &std::clog)
    abandon({.cause = Fault::Cause::refusal},
            "output to a stream other than the standard three cannot be modelled; use std::to_string or "
            "snprintf");
  return stream;
}
void* write_text_to_stream(void* stream, const char* text, std::size_t size) {
  will_read(text, size);
  return write_to_stream(stream);
}

}  // namespace

void add_printing(Hooks& hooks) {
  using Printf = int(const char*, ...);
  using Fprintf = int(void*, const char*, ...);
  using CheckedFprintf = int(void*, int, const char*, ...);
  using Snprintf = int(char*, std::size_t, const char*, ...);
  using CheckedSnprintf = int(char*, std::size_t, int, std::size_t, const char*, ...);
  hooks.add({{"printf", static_cast<Printf*>(print_formatted<>)},
             {"fprintf", static_cast<Fprintf*>(print_formatted<void*>)},
             {"__printf_chk", static_cast<Fprintf*>(print_formatted<void*>)},
             {"__fprintf_chk", static_cast<CheckedFprintf*>(print_formatted<void*, int>)},
             {"snprintf", static_cast<Snprintf*>(format_up_to<>)},
             {"__snprintf_chk", static_cast<CheckedSnprintf*>(format_up_to<int, std::size_t>)},
             {"vsnprintf", format_listed},
             {"sprintf", format_whole},
             {"puts", print_text},
             {"fputs", print_text},
             {"perror", print_text},
             {"fwrite", write_block},
             {"vprintf", succeed},
             {"vfprintf", succeed},
             {"putchar", succeed},
             {"putc", succeed},
             {"fputc", succeed},
             {"fflush", succeed},
             {"setbuf", succeed},
             {"setvbuf", succeed},
             {"_ZNSt8ios_base4InitC1Ev", succeed},
             {"_ZNSt8ios_base4InitD1Ev", succeed},
             {"_ZNSt8ios_base15sync_with_stdioEb", succeed},
             {"_ZNSt9basic_iosIcSt11char_traitsIcEE5clearESt12_Ios_Iostate", succeed}});
  // The first use fills a table, which must not happen unseen in the middle of a search.
  (void)std::cout.widen('\n');
}

void* stream_hook(std::string_view name) {
  if (name.starts_with("_ZSt16__ostream_insert") || name.starts_with("_ZNSo5write"))
    return reinterpret_cast<void*>(write_text_to_stream);
  const auto starts = [&](std::string_view prefix) { return name.starts_with(prefix); };
  return std::ranges::any_of(spelled("_ZNSols", "_ZNSo9_M_insert", "_ZNSo3put", "_ZNSo5flush", "_ZStls",
                                     "_ZSt4endl", "_ZSt5flush"),
                             starts)
             ? reinterpret_cast<void*>(write_to_stream)
             : nullptr;
}

}  // namespace turnstile::runtime
