#include "orders/patch.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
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

using PlacedEdit = std::optional<std::pair<std::size_t, Edit>>;

std::string upper_case(std::string_view text) {
  std::string upper(text);
  std::ranges::transform(upper, upper.begin(),
                         [](unsigned char c) { return static_cast<char>(std::toupper(c)); });
  return upper;
}

/// The argument ends in the name of the written order, as in `memory_order_acquire` or `__ATOMIC_ACQUIRE`.
PlacedEdit replace_literal(const SiteAdvice& advice, std::string_view text, std::string_view argument) {
  for (const std::string_view prefix : {"memory_order_", "memory_order::", "__ATOMIC_"}) {
    const std::size_t at = argument.find(prefix);
    if (at == std::string_view::npos || argument.find_first_of("?( ") != std::string_view::npos) continue;
    const std::string_view name = argument.substr(at + prefix.size());
    if (upper_case(name) != upper_case(name_of(advice.site.written)) && upper_case(name) != "CONSUME")
      continue;
    const std::string_view weakest = name_of(advice.weakest);
    return std::pair(
        static_cast<std::size_t>(name.begin() - text.begin()),
        Edit{name.size(), prefix[0] == '_' ? upper_case(weakest) : std::string(weakest), &advice});
  }
  return std::nullopt;
}

/// The offset and the edit, if the order is a literal argument or the default one.
PlacedEdit edit_for(const SiteAdvice& advice) {
  const Site& site = advice.site;
  const auto call = site.call();
  if (!call) return std::nullopt;
  const std::string_view text = source_text(site.file);
  const auto arguments = arguments_of(text, *call);
  const std::string_view function = call->function;
  const bool is_free = function.find("atomic_") != std::string_view::npos;
  const bool is_explicit =
      is_free && (function.ends_with("_explicit") || function.starts_with("__") || site.op == Op::fence);
  const std::size_t values =
      is_compare(site.op)                                                                     ? 2
      : (may_write(site.op) && function.starts_with(name_of(site.op))) || site.op == Op::wait ? 1
                                                                                              : 0;
  const std::size_t index =
      (is_explicit ? arguments.size() - (is_compare(site.op) ? 2 : 1) : values) + (site.failure ? 1U : 0U);
  if (is_free == is_explicit && index < arguments.size())
    return replace_literal(advice, text, arguments[index]);
  if (is_explicit || site.written != Order::seq_cst || (!is_free && index != arguments.size()))
    return std::nullopt;
  const std::string_view prefix =
      !is_free || text.substr(0, call->name).ends_with("std::") ? "std::memory_order_" : "memory_order_";
  std::string added = fmt::format("{}{}{}", arguments.empty() ? "" : ", ", prefix, name_of(advice.weakest));
  const std::size_t end =
      arguments.empty() ? call->close : static_cast<std::size_t>(arguments.back().end() - text.begin());
  if (!is_free) return std::pair(end, Edit{0, added, &advice});
  if (is_compare(site.op)) added += fmt::format(", {}{}", prefix, name_of(failure_order_of(advice.weakest)));
  // The whole of the arguments is replaced, so it must hold no other site.
  const std::size_t start = call->name + function.size();
  if (!calls_in(text, start, end).empty()) return std::nullopt;
  return std::pair(
      start,
      Edit{end - start, fmt::format("_explicit{}{}", text.substr(start, end - start), added), &advice});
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
    if (text == source_text(file)) continue;
    const std::string path = short_path(file);
    patch.diff += unified_diff(path.substr(path.starts_with('/') ? 1 : 0), source_text(file), text);
    patch.files[std::filesystem::absolute(file).lexically_normal()] = std::move(text);
  }
  return patch;
}

}  // namespace turnstile::orders
