#include "scenario/toml_keys.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <utility>

#include "support/error.hpp"
#include "support/files.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace turnstile::scenario {
namespace {

/// Outside strings and comments: limits the depth of brackets and dotted keys, on which the parser recurses,
/// and makes plain spaces of the no-break ones that come with pasted text.
std::string prepare(const std::string& file, std::string_view text) {
  constexpr std::string_view no_break_space = "\u00a0";
  std::string prepared(text);
  int depth = 0;
  int dots = 0;
  std::string_view closer;  // Of the string or comment that we are in.
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (!closer.empty()) {
      if (c == '\\' && closer[0] == '"') {
        ++i;
      } else if (text.substr(i).starts_with(closer) || (c == '\n' && closer.size() == 1)) {
        i += std::exchange(closer, {}).size() - 1;
      }
    } else if (text.substr(i).starts_with(no_break_space)) {
      prepared.replace(i, no_break_space.size(), no_break_space.size(), ' ');
    } else if (c == '#') {
      closer = "\n";
    } else if (c == '"' || c == '\'') {
      closer = text.substr(i, text.substr(i, 3) == std::string(3, c) ? 3 : 1);
      i += closer.size() - 1;
    } else {
      depth += static_cast<int>(std::ranges::count("[{", c) - std::ranges::count("]}", c));
      dots = c == '\n' || c == ',' ? 0 : dots + (c == '.' ? 1 : 0);
    }
    if (depth + dots > limits::nesting) {
      reject("{}:{}: nested deeper than the limit of {}", file,
             1 + std::ranges::count(text.substr(0, i), '\n'), limits::nesting);
    }
  }
  return prepared;
}

std::string scalar(const toml::node& node, const std::string& file, const std::string& key) {
  if (const auto* text = node.as_string()) {
    if (key != "description" && text->get().find("\ufffd") != std::string::npos) {
      reject("{}:{}: \"{}\" holds a character that is not UTF-8; save the file as UTF-8", file,
             node.source().begin.line, key);
    }
    return text->get();
  }
  if (const auto* integer = node.as_integer()) return std::to_string(integer->get());
  if (const auto* real = node.as_floating_point()) return fmt::format("{}", real->get());
  if (const auto* truth = node.as_boolean()) return truth->get() ? "true" : "false";
  reject("{}:{}: \"{}\" takes text, numbers or true and false, or a plain list of them", file,
         node.source().begin.line, key);
}

std::string hint_for(std::string_view line) {
  if (line.find("\u201c") != std::string_view::npos || line.find("\u2018") != std::string_view::npos)
    return "; use straight quotes";
  if (line.find("\ufffd") != std::string_view::npos) return "; the line is not UTF-8";
  const std::size_t sign = line.find('=');
  return sign != std::string_view::npos && line.find_first_of("\"'", sign) == std::string_view::npos
             ? "; text, and a range such as \"2..4\", needs quotes"
             : "";
}

}  // namespace

std::vector<Key> read_keys(const std::filesystem::path& path) {
  const std::string file = path.string();
  const std::string text = prepare(file, read_text(path));
  toml::table table;
  try {
    table = toml::parse(text);
  } catch (const toml::parse_error& error) {
    const auto lines = split(text, '\n');
    const std::size_t line = std::clamp<std::size_t>(error.source().begin.line, 1, lines.size());
    reject("{}:{}: {}{}", file, line, error.description(), hint_for(lines[line - 1]));
  }
  std::vector<Key> keys;
  for (const auto& [name, node] : table) {
    Key& key =
        keys.emplace_back(Key{std::string(name.str()), name.source().begin.line, {}, !node.is_value()});
    const std::string folded = fold(key.name);
    if (const auto* list = node.as_array()) {
      for (const toml::node& element : *list) key.values.push_back(scalar(element, file, folded));
    } else if (const auto* entries = node.as_table()) {
      for (const auto& [inner, element] : *entries)
        key.values.push_back(fmt::format("{}={}", inner.str(), scalar(element, file, folded)));
    } else {
      key.values.push_back(scalar(node, file, folded));
    }
  }
  std::ranges::sort(keys, {}, &Key::line);
  return keys;
}

}  // namespace turnstile::scenario
