#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace turnstile {

/// The bytes of a regular file, or nothing if it cannot be read.
std::optional<std::string> read_bytes(const std::filesystem::path& path);

/// A user's file as UTF-8 with plain newlines, however it was saved. Bytes of a legacy code page become
/// U+FFFD: harmless in a comment, and an error wherever they would matter.
std::string read_text(const std::filesystem::path& path);

/// Relative to the working folder if it lies below it.
std::string short_path(const std::filesystem::path& path);

/// Replaces the file in one step, so that a reader never sees half of it.
void write_atomically(const std::filesystem::path& path, std::string_view bytes);

}  // namespace turnstile
