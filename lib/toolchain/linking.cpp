#include "toolchain/linking.hpp"

#include <cxxabi.h>

#include <cstdlib>
#include <memory>

#include "core/calls.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "toolchain/words.hpp"

namespace turnstile::toolchain {

void refuse_archives(std::string_view map, const std::string& source) {
  const std::vector<std::string_view> lines = split(map, '\n');
  for (std::size_t i = 2; mentions(lines[0], "Archive member") && i < lines.size() && !lines[i].empty();
       ++i) {
    const std::size_t end = lines[i].find(".a(");
    if (end == std::string_view::npos || lines[i].starts_with(' ') || mentions(lines[i], "/libgcc") ||
        mentions(lines[i], "_nonshared.a"))
      continue;
    const std::string_view user =
        mentions(lines[i].substr(end), " (") || i + 1 == lines.size() ? lines[i] : lines[i + 1];
    const std::string_view symbol = user.substr(user.find(" (") + 2);
    reject(
        "{}: it uses {} from the static library {}, whose code cannot be seen; name the library's files "
        "with --source instead",
        source, symbol.substr(0, symbol.size() - 1), lines[i].substr(0, end + 2));
  }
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

std::string with_optional_calls(std::string assembly, const Symbols& symbols) {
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
  for (const std::string& symbol : called) {
    if (seen.contains(symbol)) assembly += "\t.weak " + symbol + "\n";
  }
  return assembly;
}

}  // namespace turnstile::toolchain
