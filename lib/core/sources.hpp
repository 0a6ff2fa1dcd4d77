// Source text, for traces, site selectors and order advice.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/calls.hpp"

namespace turnstile {

struct EmbeddedFile {
  std::string_view path;
  std::string_view text;
};

/// The shim, the locks, the built-in subjects and the report's assets. They travel inside the library, so
/// that it works from any folder.
std::span<const EmbeddedFile> embedded_files();

std::optional<std::string_view> embedded_text(std::string_view path);

/// Empty if the file is not to be had.
std::string_view source_text(const std::string& file);
std::string_view source_line(const std::string& file, std::uint32_t line);

/// Finds the call of `operation` that a source location stands for. Compilers differ in which column they
/// report, so the nearest call on the line is taken.
std::optional<CallText> find_call(const std::string& file, std::uint32_t line, std::uint32_t column,
                                  std::string_view operation);

}  // namespace turnstile
