#include "toolchain/linking.hpp"

#include <cxxabi.h>
#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <memory>

#include "core/calls.hpp"
#include "support/error.hpp"
#include "support/names.hpp"
#include "support/text.hpp"
#include "toolchain/module.hpp"
#include "toolchain/words.hpp"

namespace turnstile::toolchain {

namespace {

bool holds_only_data(std::string_view section) {
  constexpr auto starts = spelled(".data", ".rodata", ".bss", ".tdata", ".tbss", "COMMON", ".comment",
                                  ".note", ".debug", ".group");
  return std::ranges::any_of(starts, [&](std::string_view start) { return section.starts_with(start); });
}

/// Start files, and helpers for arithmetic. `input` is a path, or "ARCHIVE(MEMBER)".
bool comes_with_compiler(std::string_view input) {
  constexpr auto known = spelled("crti.o", "crtn.o", "crtbeginS.o", "crtendS.o", "libgcc.a",
                                 "libc_nonshared.a", "libpthread_nonshared.a", "linker stubs");
  if (input.ends_with(')')) input = input.substr(0, input.rfind('('));
  const std::string_view name = input.substr(input.rfind('/') + 1);
  return std::ranges::count(known, name) != 0 || name.starts_with("libclang_rt.builtins") ||
         name.starts_with("clang_rt.crt");
}

std::string_view take_field(std::string_view& line) {
  const std::string_view field = line.substr(0, line.find(' '));
  line = trim(line.substr(field.size()));
  return field;
}

}  // namespace

void refuse_foreign_code(std::string_view map, const std::string& own_folder, const std::string& source) {
  bool has_own_code = false;
  std::string_view section;
  // " SECTION ADDRESS SIZE INPUT", with a line end after a long name.
  for (const std::string_view line : split(map, '\n')) {
    if (!line.starts_with(' ')) continue;
    std::string_view rest = trim(line);
    if (!line.starts_with("  ")) section = take_field(rest);
    if (!take_field(rest).starts_with("0x")) continue;
    const std::string_view size = take_field(rest);
    if (!size.starts_with("0x") || size == "0x0" || rest.empty() || rest.starts_with('(') ||
        section.starts_with('*') || holds_only_data(section))
      continue;
    has_own_code |= rest.starts_with(own_folder);
    if (!rest.starts_with(own_folder) && !comes_with_compiler(rest)) {
      reject(
          "{}: it links {}, an object file or part of a static library, whose code cannot be seen; name its "
          "source files with --source instead",
          source, rest);
    }
  }
  if (!has_own_code && !mentions(map, "LOAD " + own_folder))
    reject("{}: the linker's map does not say where the code comes from; use GNU ld", source);
}

Symbols undefined_symbols(std::string_view errors) {
  Symbols symbols;
  for (std::string_view line : split(errors, '\n')) {
    if (!mentions(line, "undefined reference to ") && !mentions(line, "undefined symbol: ")) continue;
    if (line.ends_with('\'')) line.remove_suffix(1);
    symbols.emplace(line.substr(line.find_last_of(" `'") + 1));
  }
  return symbols;
}

Symbols member_names(const Symbols& symbols) {
  Symbols names;
  for (const std::string& symbol : symbols) {
    const std::unique_ptr<char, decltype(&std::free)> text(
        abi::__cxa_demangle(symbol.c_str(), nullptr, nullptr, nullptr), &std::free);
    const std::string_view name = text ? text.get() : "";
    if (mentions(name, "::")) names.emplace(name.substr(name.rfind(':') + 1));
  }
  return names;
}

std::string with_optional_calls(const std::string& assembly, const Symbols& symbols) {
  Symbols called = symbols;
  Symbols seen;
  for (std::string_view line : split(assembly, '\n')) {
    line = trim(line);
    const bool is_call = line.starts_with("call") || line.starts_with("bl\t") || line.starts_with(".addrsig");
    for (; !line.empty(); line.remove_prefix(token_length_at(line))) {
      const std::string_view word = line.substr(0, token_length_at(line));
      if (!symbols.contains(word)) continue;
      seen.emplace(word);
      if (!is_call) called.erase(std::string(word));
    }
  }
  std::string aliases;
  for (const std::string& symbol : called) {
    if (seen.contains(symbol)) aliases += fmt::format("\t.weakref {0},{1}{0}\n", symbol, missing_prefix);
  }
  return aliases + assembly;
}

}  // namespace turnstile::toolchain
