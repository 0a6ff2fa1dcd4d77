// A thread's code runs many times and in no useful order, so its output is dropped. What would have been
// printed is still read, and each call returns what the C library's would.
#include <printf.h>

#include <algorithm>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <cwchar>

#include "runtime/library/hooks.hpp"

namespace turnstile::runtime {
namespace {

constexpr std::size_t unbounded = ~std::size_t{0};

/// The arguments of a format as integers, with 0 for those of floating point.
using FormatArguments = std::array<std::uintptr_t, 128>;

FormatArguments fetch_arguments(const char* format, std::va_list given) {
  FormatArguments values{};
  std::array<int, values.size()> types{};
  const std::size_t count = parse_printf_format(format, types.size(), types.data());
  if (count > types.size())
    abandon({.cause = Fault::Cause::refusal}, "a format has more than the limit of 128 arguments");
  std::va_list arguments;
  va_copy(arguments, given);
  for (std::size_t i = 0; i < count; ++i) {
    // NOLINTNEXTLINE(bugprone-branch-clone): the types differ.
    if (types[i] == (PA_DOUBLE | PA_FLAG_LONG_DOUBLE)) {
      (void)va_arg(arguments, long double);
    } else if (types[i] == PA_DOUBLE) {
      (void)va_arg(arguments, double);
    } else {
      values[i] = va_arg(arguments, std::uintptr_t);
    }
  }
  va_end(arguments);
  return values;
}

/// Follows a format, and records what its conversions read and write through pointers.
class FormatReader {
 public:
  FormatReader(const char* format, std::va_list arguments)
      : rest_(format), values_(fetch_arguments(format, arguments)) {
    will_read(format, rest_.size() + 1);
  }

  void record_all() {
    for (std::size_t start = 0; (start = rest_.find('%')) != std::string_view::npos;) {
      rest_.remove_prefix(start + 1);
      record_conversion();
    }
  }

 private:
  std::string_view take_any(std::string_view letters) {
    const std::string_view taken = rest_.substr(0, rest_.find_first_not_of(letters));
    rest_.remove_prefix(taken.size());
    return taken;
  }
  bool take(char letter) {
    if (!rest_.starts_with(letter)) return false;
    rest_.remove_prefix(1);
    return true;
  }
  std::size_t take_number() {
    std::size_t number = 0;
    for (const char digit : take_any("0123456789"))
      number = (number * 10) + static_cast<std::size_t>(digit - '0');
    return number;
  }
  /// The n of `n$`, or else 0.
  std::size_t take_position() {
    const std::string_view before = rest_;
    if (const std::size_t position = take_number(); take('$')) return position;
    rest_ = before;
    return 0;
  }
  std::uintptr_t argument(std::size_t position) {
    return values_[(position != 0 ? position - 1 : next_++) % values_.size()];
  }
  /// A width or a precision. A negative one counts as none.
  std::size_t take_amount() {
    if (!take('*')) return take_number();
    const auto amount = static_cast<int>(argument(take_position()));
    return amount < 0 ? unbounded : static_cast<std::size_t>(amount);
  }

  void record_conversion() {
    const std::size_t position = take_position();
    take_any("-+ #0'I");
    take_amount();
    const std::size_t most = take('.') ? take_amount() : unbounded;
    const std::string_view length = take_any("hlLqjzZt");
    const std::string_view letter = rest_.substr(0, 1);
    rest_.remove_prefix(letter.size());
    if (letter.find_first_of("diouxXbBeEfFgGaAcCsSpn") != 0) return;
    const auto* const pointer = reinterpret_cast<const char*>(argument(position));
    if (letter == "n")
      will_write(pointer, length.empty() ? sizeof(int) : length[0] == 'h' ? 3 - length.size() : sizeof(long));
    if (pointer == nullptr) return;
    if (letter == "S" || (letter == "s" && !length.empty() && length[0] != 'h')) {
      const std::size_t count =
          wcsnlen(reinterpret_cast<const wchar_t*>(pointer), std::min(most, unbounded / 8));
      will_read(pointer, std::min(count + 1, most) * sizeof(wchar_t));
    } else if (letter == "s") {
      will_read(pointer, std::min(strnlen(pointer, most) + 1, most));
    }
  }

  std::string_view rest_;
  FormatArguments values_;
  std::size_t next_ = 0;
};

[[gnu::noinline]] int measure(const char* format, std::va_list given) {
  FormatReader(format, given).record_all();
  std::va_list arguments;
  va_copy(arguments, given);
  const int length = std::vsnprintf(nullptr, 0, format, arguments);
  va_end(arguments);
  return length;
}

/// What formatting leaves on the stack would show in the gaps of later frames, and pass for state.
[[gnu::noinline]] int after_clearing_stack(int result) {
  std::array<char, 4096> below;
  explicit_bzero(below.data(), below.size());
  return result;
}

/// False if it fails, as output to stdin does.
bool takes_output(const std::FILE* file) {
  if (file == nullptr) misuse("output goes to a null FILE");
  return file != stdin;
}

int print_listed(const char* format, std::va_list arguments) {
  return after_clearing_stack(measure(format, arguments));
}
int print_listed_to(std::FILE* file, const char* format, std::va_list arguments) {
  return takes_output(file) ? print_listed(format, arguments) : EOF;
}

/// `room` is the size of the buffer, where the compiler knows it.
int format_listed(char* to, std::size_t size, std::size_t room, const char* format, std::va_list arguments) {
  const int length = measure(format, arguments);
  if (length < 0)
    abandon({.cause = Fault::Cause::refusal},
            "formatting into a buffer fails, so what it writes is not known");
  size = std::min(size, static_cast<std::size_t>(length) + 1);
  if (size > room) misuse("formatting overflows its buffer");
  will_write(to, size);
  return after_clearing_stack(std::vsnprintf(to, size, format, arguments));
}

// The forms that take a va_list. Those of _FORTIFY_SOURCE add a flag, and the size of a buffer.
int checked_print(int /*flag*/, const char* format, std::va_list arguments) {
  return print_listed(format, arguments);
}
int checked_print_to(std::FILE* file, int /*flag*/, const char* format, std::va_list arguments) {
  return print_listed_to(file, format, arguments);
}
int format_whole(char* to, const char* format, std::va_list arguments) {
  return format_listed(to, unbounded, unbounded, format, arguments);
}
int format_up_to(char* to, std::size_t size, const char* format, std::va_list arguments) {
  return format_listed(to, size, unbounded, format, arguments);
}
int checked_format_whole(char* to, int /*flag*/, std::size_t room, const char* format,
                         std::va_list arguments) {
  return format_listed(to, unbounded, room, format, arguments);
}
int checked_format_up_to(char* to, std::size_t size, int /*flag*/, std::size_t room, const char* format,
                         std::va_list arguments) {
  return format_listed(to, size, room, format, arguments);
}

/// `Before` are the parameters ahead of the format.
template <auto Listed, class... Before>
struct Variadic {
  static int call(Before... before, const char* format, ...) {
    std::va_list arguments;
    va_start(arguments, format);
    const int result = Listed(before..., format, arguments);
    va_end(arguments);
    return result;
  }
};

template <auto Listed, class... Before>
void add_formatter(Hooks& hooks, std::string_view listed, std::string_view variadic) {
  hooks.add({{listed, Listed}, {variadic, Variadic<Listed, Before...>::call}});
}

int put_line(const char* text) {
  const std::size_t size = std::strlen(text) + 1;
  will_read(text, size);
  return static_cast<int>(size);
}
int put_text(const char* text, std::FILE* file) {
  put_line(text);
  return takes_output(file) ? 1 : EOF;
}
void put_error(const char* text) {
  if (text != nullptr) put_line(text);
}
int put_letter(int letter) { return static_cast<unsigned char>(letter); }
int put_letter_to(int letter, std::FILE* file) { return takes_output(file) ? put_letter(letter) : EOF; }

std::size_t write_block(const void* bytes, std::size_t size, std::size_t count, std::FILE* file) {
  if (size == 0 || count == 0 || !takes_output(file)) return 0;
  will_read(bytes, size * count);
  return count;
}

int set_buffering(std::FILE* /*file*/, const char* buffer, int mode) {
  if (buffer != nullptr && mode != _IONBF && !running->has_t2_steps) {
    abandon({.cause = Fault::Cause::refusal},
            "a FILE is given a buffer, whose use cannot be seen; pass a null pointer to setvbuf or setbuf");
  }
  return 0;
}
void set_buffer(std::FILE* file, const char* buffer) { set_buffering(file, buffer, _IOFBF); }

}  // namespace

void add_printing(Hooks& hooks) {
  using std::FILE;
  using std::size_t;
  add_formatter<print_listed>(hooks, "vprintf", "printf");
  add_formatter<print_listed_to, FILE*>(hooks, "vfprintf", "fprintf");
  add_formatter<format_whole, char*>(hooks, "vsprintf", "sprintf");
  add_formatter<format_up_to, char*, size_t>(hooks, "vsnprintf", "snprintf");
  add_formatter<checked_print, int>(hooks, "__vprintf_chk", "__printf_chk");
  add_formatter<checked_print_to, FILE*, int>(hooks, "__vfprintf_chk", "__fprintf_chk");
  add_formatter<checked_format_whole, char*, int, size_t>(hooks, "__vsprintf_chk", "__sprintf_chk");
  add_formatter<checked_format_up_to, char*, size_t, int, size_t>(hooks, "__vsnprintf_chk", "__snprintf_chk");
  hooks.add({{"puts", put_line},
             {"fputs", put_text},
             {"perror", put_error},
             {"fwrite", write_block},
             {"putchar", put_letter},
             {"putc", put_letter_to},
             {"fputc", put_letter_to},
             // With no output there is nothing to buffer.
             {"fflush", succeed},
             {"setbuf", set_buffer},
             {"setvbuf", set_buffering}});
}

}  // namespace turnstile::runtime
