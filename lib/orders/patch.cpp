#include "orders/patch.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <optional>

#include "support/files.hpp"

namespace turnstile::orders {
namespace {

constexpr std::size_t context_lines = 3;

struct Edit {
  std::size_t length = 0;
  std::string text;
  const SiteAdvice* advice = nullptr;
};

std::vector<std::string_view> arguments_of(std::string_view text, const CallText& call) {
  std::vector<std::string_view> arguments;
  int depth = 0;
  for (std::size_t start = call.open + 1, at = start; at <= call.close; ++at) {
    if (at == call.close || (depth == 0 && text[at] == ',')) {
      if (const auto argument = trim(text.substr(start, at - start)); !argument.empty())
        arguments.push_back(argument);
      start = at + 1;
    }
    depth += std::string_view("([{").find(text[at]) != std::string_view::npos ? 1 : 0;
    depth -= std::string_view(")]}").find(text[at]) != std::string_view::npos ? 1 : 0;
  }
  return arguments;
}

/// The offset and the edit, if the order is a literal argument or the default one.
std::optional<std::pair<std::size_t, Edit>> edit_for(const SiteAdvice& advice) {
  const Site& site = advice.site;
  const auto call = site.call();
  if (!call) return std::nullopt;
  const std::string_view text = source_text(site.file);
  const auto arguments = arguments_of(text, *call);
  const bool takes_value =
      may_write(site.op) ? text.substr(call->name).starts_with(name_of(site.op)) : site.op == Op::wait;
  const std::size_t index =
      (takes_value ? 1U : 0U) + (is_compare(site.op) ? 1U : 0U) + (site.failure ? 1U : 0U);
  if (arguments.size() == index && site.written == Order::seq_cst) {
    const std::size_t end =
        arguments.empty() ? call->close : static_cast<std::size_t>(arguments.back().end() - text.begin());
    return std::pair(
        end, Edit{0, fmt::format("{}std::memory_order_{}", index == 0 ? "" : ", ", name_of(advice.weakest)),
                  &advice});
  }
  if (arguments.size() <= index) return std::nullopt;
  for (const std::string_view prefix :
       {"std::memory_order_", "std::memory_order::", "memory_order_", "memory_order::"}) {
    const std::string_view argument = arguments[index];
    if (!argument.starts_with(prefix)) continue;
    const std::string_view name = argument.substr(prefix.size());
    if (name != name_of(site.written) && name != "consume") continue;
    return std::pair(static_cast<std::size_t>(name.begin() - text.begin()),
                     Edit{name.size(), std::string(name_of(advice.weakest)), &advice});
  }
  return std::nullopt;
}

/// For two texts with the same number of lines.
std::string unified_diff(const std::string& path, std::string_view old_text, std::string_view new_text) {
  auto before = split(old_text, '\n');
  const auto after = split(new_text, '\n');
  const bool ends_in_newline = before.back().empty();
  if (ends_in_newline) before.pop_back();
  const auto line = [&](char sign, const auto& lines, std::size_t index) {
    return fmt::format(
        "{}{}\n{}", sign, lines[index],
        !ends_in_newline && index + 1 == before.size() ? "\\ No newline at end of file\n" : "");
  };
  std::string diff =
      fmt::format("--- a/{0}{1}\n+++ b/{0}{1}\n", path, path.find(' ') == std::string::npos ? "" : "\t");
  for (std::size_t first = 0; first < before.size(); ++first) {
    if (before[first] == after[first]) continue;
    std::size_t last = first;
    for (std::size_t i = first; i < before.size() && i <= last + (2 * context_lines) + 1; ++i)
      last = before[i] == after[i] ? last : i;
    const std::size_t begin = first - std::min(first, context_lines);
    const std::size_t end = std::min(before.size(), last + context_lines + 1);
    diff += fmt::format("@@ -{0},{1} +{0},{1} @@\n", begin + 1, end - begin);
    for (std::size_t i = begin; i < end; ++i)
      diff += before[i] == after[i] ? line(' ', before, i) : line('-', before, i) + line('+', after, i);
    first = last;
  }
  return diff;
}

}  // namespace

Patch make_patch(const Advice& advice) {
  Patch patch;
  std::map<std::string, std::multimap<std::size_t, Edit, std::greater<>>> files;
  for (const SiteAdvice& site : advice.sites) {
    if (const auto edit = edit_for(site)) {
      files[site.site.file].insert(*edit);
    } else if (site.weakest != site.site.written) {
      patch.left_out.push_back(site);
    }
  }
  for (const auto& [file, edits] : files) {
    std::string text(source_text(file));
    for (const auto& [offset, edit] : edits) {
      if (edit.advice->weakest == edit.advice->site.written) continue;
      // Two sites that claim one call cannot be told apart in the text.
      if (edits.count(offset) == 1) {
        text.replace(offset, edit.length, edit.text);
      } else {
        patch.left_out.push_back(*edit.advice);
      }
    }
    if (text != source_text(file)) patch.diff += unified_diff(short_path(file), source_text(file), text);
  }
  return patch;
}

}  // namespace turnstile::orders
